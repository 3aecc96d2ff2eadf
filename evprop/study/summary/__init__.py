"""Ranges into a result."""
