"""Shift registers with a latch, and the HUB75 panels built from them."""
