"""Finished evaluations on disk."""
