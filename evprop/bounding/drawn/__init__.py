"""Bounding drawn cells with few runs each, from what a few thoroughly searched ones taught."""
