"""Chains of passes and estimators, from files to files."""
