"""Points in, responses out: the user's model, and the one evaluator in front of it."""
