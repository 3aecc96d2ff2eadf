"""Dakota's drivers as the model, and Dakota's file formats."""
