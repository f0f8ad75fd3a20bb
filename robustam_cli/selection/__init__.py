"""Criteria that say how large a model its data supports. Trees and mixtures use the same ones."""
