"""MMFs, accumulators, and the files that go with them."""
