"""Examples of one unit, cut from longer utterances by their labels."""

from dataclasses import replace

from robustam_cli.base.errors import InputError
from robustam_cli.base.parallel import ordered_map
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Features, Utterance


def labelled_segments(corpus: Corpus, name: str) -> Corpus:
    """Each stretch with this label, held in memory. As in HTK, the frame at its end time is included."""

    def cut(utterance: Utterance) -> dict[Utterance, Features]:
        transcript, segments = corpus.transcripts[utterance], {}
        features = corpus.read(utterance)
        for index, label in enumerate(transcript.labels):
            if label.name != name:
                continue
            if label.start is None or label.end is None:
                raise InputError(f'"{name}" has no times. Give aligned labels.', *transcript.place(index))
            first, last = int(label.start / features.period), int(label.end / features.period)
            if len(frames := features.frames[first : last + 1]):
                segment = utterance._replace(name=f"{utterance.name}[{first},{last}]")
                segments[segment] = replace(features, frames=frames.copy())
        return segments

    holders = [utterance for utterance in corpus.utterances if name in corpus.transcripts[utterance].names]
    segments = {key: value for part in ordered_map(cut, holders, corpus.jobs) for key, value in part.items()}
    if not segments:
        raise InputError(f'no segment has the label "{name}". Check its spelling, and the labels.')
    return replace(corpus, utterances=list(segments), read=segments.__getitem__, transcripts={})
