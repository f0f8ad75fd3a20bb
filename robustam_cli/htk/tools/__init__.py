"""One module a tool. Each has a `TOOL`, and imports the library only when it runs."""
