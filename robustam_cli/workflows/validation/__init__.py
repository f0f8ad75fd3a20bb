"""Finding every fault of a corpus at once."""
