"""YAML or Dakota text into one validated deck."""
