"""One surrogate over the fixed and the varying inputs of a dear model, and the choice of its runs."""
