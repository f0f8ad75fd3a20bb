"""Dictionaries, text, n-grams and word networks."""
