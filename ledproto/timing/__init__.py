"""Limits, measurements and verdicts, shared by every family."""
