"""HHEd's scripts and edits."""
