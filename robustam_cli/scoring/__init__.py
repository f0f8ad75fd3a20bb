"""Word error rates and their uncertainty."""
