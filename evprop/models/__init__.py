"""Points in, responses out, and the files that this depends on: a folder for each kind of model."""
