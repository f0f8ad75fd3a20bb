"""A reader for each family of audio files. Each gives a `Source`, of the length that the file truly has."""
