"""Cells and an evaluator in; the range of each response over each cell out."""
