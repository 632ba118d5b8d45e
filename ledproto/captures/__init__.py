"""A reader, and for some a writer, a file format. All readers yield the same chunks of edges."""
