"""Pixels to bits to edges and back, a package a family. Nothing here opens a file or prints."""
