"""Errors, text, configuration files, safe output and the console."""
