"""Chips with a data and a clock line."""
