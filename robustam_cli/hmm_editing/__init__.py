"""Editing a model: the operations behind HHEd's commands."""
