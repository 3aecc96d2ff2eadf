"""The child processes of a model."""
