"""Statistics over the distributions, as a layer in front of the evaluator: evidence outside, probability inside."""
