"""From a folder of recordings and transcripts to a folder of alignments, redoing only what has changed."""
