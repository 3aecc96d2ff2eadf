"""Belief and plausibility of a model's responses, from Dempster-Shafer evidence on its inputs."""
