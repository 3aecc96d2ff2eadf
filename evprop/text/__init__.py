"""Bytes into text, text into numbers and tables: the one reader of what people and programs write."""
