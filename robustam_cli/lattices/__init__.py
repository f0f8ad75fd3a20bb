"""What word lattices are for: N-best lists, confidences and rescoring."""
