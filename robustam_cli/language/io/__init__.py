"""Dictionaries, sentences, n-gram models and word networks as files."""
