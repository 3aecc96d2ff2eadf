"""Any program as the model, with templates for its input and rules for reading its output."""
