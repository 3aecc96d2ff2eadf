"""Formulas from the deck as the model."""
