"""Audio, scripts and label files."""
