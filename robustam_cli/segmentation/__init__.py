"""Cutting a stream: into utterances by voice activity, and into turns where the speaker or channel changes."""
