"""The text of a Dakota input file into blocks of keywords."""
