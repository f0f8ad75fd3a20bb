"""Graphs, forward-backward, alignment and decoding."""
