"""The evaluator: repeats, the budget, failures, pools and clusters."""
