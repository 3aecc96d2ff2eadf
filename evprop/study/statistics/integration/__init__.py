"""Moments, probabilities and quantiles of a function of standard normal scores, each with its error."""
