"""Interval arithmetic, and what the certified solver builds on it."""
