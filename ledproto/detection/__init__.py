"""Surveys the lines, asks each family, and ranks the answers."""
