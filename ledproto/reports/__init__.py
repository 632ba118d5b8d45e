"""Results as text, JSON and HTML. No decoding happens here."""
