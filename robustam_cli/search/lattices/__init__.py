"""Word lattices, and what is read off them."""
