"""Inputs given by a law: fuzzy numbers, distributions, moments and measurements."""
