"""Recordings, utterances, speakers and labels."""
