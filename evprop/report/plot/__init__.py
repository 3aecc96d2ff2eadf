"""Pictures, in characters and as image files."""
