"""Corners and grids of the cells."""
