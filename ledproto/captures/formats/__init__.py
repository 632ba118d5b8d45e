"""A reader for each file format, and writers for two."""
