"""Language models: estimating them from text, and measuring them."""
