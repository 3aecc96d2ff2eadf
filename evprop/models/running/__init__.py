"""Carrying out evaluations: threads, child processes and clusters."""
