"""A deck wired to its model, a solver and the measures of evidence."""
