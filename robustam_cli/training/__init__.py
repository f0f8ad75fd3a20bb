"""Flat start, accumulation, re-estimation and mixture growth."""
