"""The store of finished evaluations."""
