"""Combining sources of training data, after Fraga-Silva, Gauvain and Lamel."""
