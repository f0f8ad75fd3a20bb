"""Growing a model's topology as new data arrives."""
