"""The deck's schema, block by block."""
