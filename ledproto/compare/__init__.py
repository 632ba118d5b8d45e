"""Differences between two series of frames."""
