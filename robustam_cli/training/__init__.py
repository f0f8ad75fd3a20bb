"""Estimators of models and of feature transforms, and the growth of mixtures."""
