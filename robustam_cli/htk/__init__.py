"""Front ends that take the command lines of HTK's tools."""
