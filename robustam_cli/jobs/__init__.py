"""Splitting work into shards, and running them here or on a scheduler."""
