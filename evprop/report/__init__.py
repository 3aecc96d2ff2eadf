"""A result as tables, files and pictures."""
