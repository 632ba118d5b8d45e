"""One pass from a capture to a report."""
