"""Batched local and global optimisation, for `auto`, `ea`, `sqp` and `nip`."""
