"""Other people's layouts of a speech corpus, one a file."""
