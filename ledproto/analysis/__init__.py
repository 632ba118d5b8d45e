"""From a capture to a report: detection, decoding, findings and comparison."""
