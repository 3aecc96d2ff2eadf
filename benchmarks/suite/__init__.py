"""Ten evidence problems with independently found cell bounds."""
