"""The parts of `ego` and `sbgo`: one Gaussian process per response, shared by all cells."""
