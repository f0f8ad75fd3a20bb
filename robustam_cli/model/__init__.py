"""A model with all that belongs to it, and its directory."""
