"""Following a stream: voice activity, changes, and on-line adaptation."""
