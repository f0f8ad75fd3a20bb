"""Score what was found in a stream of make_stream.py."""

import argparse
import json
from pathlib import Path

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.corpus.io.audio import read_audio
from robustam_cli.corpus.io.mlf import read_mlf, write_mlf
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Label


def scores_and_truth(stream: DataDirectory, report: Path) -> tuple[Array, Array]:
    """For each utterance but the first: its score in `segment --json`, and whether a turn starts there."""
    scores, turn_of = json.loads(report.read_text())["scores"], stream.speakers()
    names = [utterance.name for utterance in stream.audio()]
    turns = np.array([turn_of[name] for name in names])
    found = [-np.inf if scores.get(name) is None else scores[name] for name in names[1:]]
    return np.array(found), turns[1:] != turns[:-1]


def accuracy(found: Array, truth: Array) -> tuple[float, float, float]:
    """Precision, recall and F."""
    hits = (found & truth).sum()
    return hits / max(found.sum(), 1), hits / truth.sum(), 2 * hits / (found.sum() + truth.sum())


def with_interval(found: Array, truth: Array) -> tuple[float, ...]:
    draws = np.random.default_rng(0).integers(len(truth), size=(1000, len(truth)))
    return *accuracy(found, truth), *np.percentile(
        [accuracy(found[d], truth[d])[2] for d in draws], [2.5, 97.5]
    )


def threshold(stream: DataDirectory, file: Path) -> None:
    """Print the threshold with the highest F."""
    scores, truth = scores_and_truth(stream, file)
    ranked = np.unique(scores[np.isfinite(scores)])
    print(f"{max((ranked[1:] + ranked[:-1]) / 2, key=lambda t: accuracy(scores >= t, truth)[2]):.2f}")


def changes(stream: DataDirectory, file: Path, at: float) -> None:
    """Print precision, recall and F, with a 95% bootstrap interval for F."""
    scores, truth = scores_and_truth(stream, file)
    print("{:.2f} | {:.2f} | {:.2f} ({:.2f} to {:.2f})".format(*with_interval(scores >= at, truth)))


def found(file: Path, streams: list[DataDirectory]) -> None:
    """Print the same for the changes that `segment` itself reported, in the file of this name in each stream."""
    reported, truth = [], []
    for stream in streams:
        names = json.loads((stream.folder / file).read_text())["changes"]
        reported += [utterance.name in names for utterance in stream.audio()[1:]]
        truth += scores_and_truth(stream, stream.folder / file)[1].tolist()
    print(
        "{:.2f}, {:.2f}, {:.2f} ({:.2f}–{:.2f})".format(*with_interval(np.array(reported), np.array(truth)))
    )


def regroup(stream: DataDirectory, file: Path, output: Path) -> None:
    """Give each word of the whole recording to the true utterance nearest in time, so that it can be scored."""
    utterances = stream.audio()
    rate = read_audio(utterances[0].path, utterances[0].span).rate
    spans = np.array([utterance.span for utterance in utterances]) * TICKS_PER_SECOND / rate
    borders, words = (spans[:-1, 1] + spans[1:, 0]) / 2, [[] for _ in utterances]
    for label in (label for entry in read_mlf(file) for label in entry.target.labels):
        words[np.searchsorted(borders, (label.start + label.end) / 2)].append(Label(label.name))
    write_mlf(output, zip((utterance.name for utterance in utterances), words, strict=True), "rec")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    tasks = parser.add_subparsers(required=True)
    for task, more in ((threshold, {}), (changes, {"at": float}), (regroup, {"output": Path})):
        own = tasks.add_parser(task.__name__, help=task.__doc__.replace("%", "%%"))
        own.set_defaults(task=task)
        for name, kind in {"stream": DataDirectory, "file": Path, **more}.items():
            own.add_argument(name, type=kind)
    own = tasks.add_parser("found", help=found.__doc__)
    own.set_defaults(task=found)
    own.add_argument("file", type=Path)
    own.add_argument("streams", type=DataDirectory, nargs="+")
    arguments = vars(parser.parse_args())
    arguments.pop("task")(**arguments)
