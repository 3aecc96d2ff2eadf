"""Derived responses and joint events: an evaluator in front of the evaluator, and their place in the result."""
