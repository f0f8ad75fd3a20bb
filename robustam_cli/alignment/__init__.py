"""Alignment for people: it passes over what does not match, places boundaries exactly, and says how sure it is."""
