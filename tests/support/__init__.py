"""What the tests share: random cases, and slow oracles."""
