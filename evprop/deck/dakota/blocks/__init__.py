"""Each of Dakota's blocks but `variables` into the keys of a deck."""
