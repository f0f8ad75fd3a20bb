"""Criteria for a model's size."""
