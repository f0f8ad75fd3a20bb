"""Passes over a corpus, and the runners that spread them."""
