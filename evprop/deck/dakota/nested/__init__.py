"""A nested model into one deck with `statistics`."""
