"""The mathematics of evidence, on arrays. No input or output happens here."""
