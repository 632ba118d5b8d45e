"""Chips that take bits as pulse widths on one line."""
