"""Corpora as other people lay them out."""
