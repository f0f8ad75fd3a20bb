"""Edits of transcripts and dictionaries, one function for each command of HLEd and HDMan."""
