"""The edits of HLEd and HDMan."""
