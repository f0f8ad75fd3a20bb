"""Context-dependent models and the trees that tie their states."""
