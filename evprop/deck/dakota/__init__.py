"""Dakota input files: text into tokens, tokens into keyword trees, and trees into the mapping of a YAML deck."""
