"""Opening a deck's model."""
