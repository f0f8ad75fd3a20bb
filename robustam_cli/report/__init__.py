"""Drawing a model, its results and its features."""
