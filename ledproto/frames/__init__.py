"""Pixel frames in and out."""
