"""The utterances of a stream, and the turns that they fall into."""

from typing import NamedTuple

from robustam_cli.base.arrays import Array
from robustam_cli.corpus.utterance import Features

Arrays = dict[str, Array]  # what a part of a stream's state saves, by name


class Segment(NamedTuple):
    name: str
    start: int  # ticks from the start of the stream
    end: int
    cepstra: Array  # [frames, dims] static and not normalised, so that they still show the channel
    features: Features | None = None  # as the model takes them, if there is a model
    removed: Array | None = None  # [dims] what mean normalisation took from each of those frames
    clipped: bool = False


class Attribution(NamedTuple):
    """Where change detection puts an utterance."""

    voice: int  # a speaker in a channel and a noise; counted from 1, in order of appearance
    change: bool  # whether a boundary lies before this utterance
    score: float | None  # the criterion's, against the utterance before, if there is one
    distances: dict[int, float]  # where a turn starts: to each remembered voice, channels aside
