"""Stages that go from files to files, and chains of them."""
