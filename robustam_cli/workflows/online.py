"""`online-adapt`: a whole stream, from its saved state to its words, its changes and its next state."""

import hashlib
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from robustam_cli.base.errors import InputError
from robustam_cli.base.output import is_stream
from robustam_cli.corpus.io.growing_mlf import growing, whole_entries
from robustam_cli.corpus.io.label_file import format_labels
from robustam_cli.corpus.io.mlf import format_entry
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Label
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.gaussian_tree import read_gaussian_tree
from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.model.directory import save_model
from robustam_cli.model.model import Model
from robustam_cli.online.criteria import Pbc
from robustam_cli.online.following import Follower, Result
from robustam_cli.online.predictors import Predictor, PublishedPredictor
from robustam_cli.online.published_changes import PublishedPbc, PublishedTurnFinder
from robustam_cli.online.segment import Arrays
from robustam_cli.online.speaker_tracker import SpeakerTracker
from robustam_cli.online.stream_state import DAMAGED, StreamState, read_stream_state, write_stream_state
from robustam_cli.online.streams import Stream, StreamInput, write_spans
from robustam_cli.online.trackers import FullMacros, Incremental, Macros, OnlineBias, OnlineMllr, Tracker
from robustam_cli.online.turns import TurnFinder, extend_turns
from robustam_cli.workflows.contexts import with_triphones
from robustam_cli.workflows.recognise import Search

log = logging.getLogger(__name__)

TRACKERS: dict[str, type[Tracker]] = {
    kind.name: kind for kind in (Tracker, OnlineBias, OnlineMllr, Macros, FullMacros, SpeakerTracker)
}
CHECKPOINT = 100  # utterances between savings of the state


class Tracking(NamedTuple):
    method: str
    every: int | None = None
    threshold: float | None = None
    tree: Path | None = None  # from `gaussian-tree`
    as_published: bool = False

    def parts(self, hmms: HmmSet) -> tuple[Tracker, TurnFinder]:
        tree, kind = read_gaussian_tree(self.tree, hmms) if self.tree else None, TRACKERS[self.method]
        if self.as_published:
            predictor = PublishedPredictor(hmms, tree)
            tracker = kind(hmms, self.every, predictor) if issubclass(kind, Incremental) else kind(hmms)
            return tracker, PublishedTurnFinder(PublishedPbc(hmms, predictor, self.threshold))
        finder = TurnFinder(Pbc(hmms, self.threshold))
        if issubclass(kind, Incremental):
            return kind(hmms, self.every, Predictor(hmms, tree)), finder
        return (SpeakerTracker(hmms, tree) if kind is SpeakerTracker else kind(hmms)), finder


class StreamRecogniser(NamedTuple):
    model: Model
    dictionary: Sequence[Path]
    search: Search

    def following(self, given: StreamInput, tracking: Tracking) -> tuple[Model, Stream, Follower]:
        lexicon = read_dictionary(self.dictionary)
        model = with_triphones(self.model, lexicon)
        stream, (tracker, finder) = Stream(given, model), tracking.parts(model.hmms)
        decoder = self.search.recogniser(model, lexicon).decoder
        return (
            replace(model, config=stream.config),
            stream,
            Follower(decoder, tracker, finder, tracking.as_published),
        )


class Outputs(NamedTuple):
    words: Path
    changes: Path | None = None
    state: Path | None = None
    model: Path | None = None


class Summary(NamedTuple):
    tally: Tally
    ignored: int
    turns: list[Label]


class Resumable(Protocol):
    def saved(self) -> Arrays: ...

    def restore(self, saved: Arrays) -> None: ...


def follow(stream: Stream, step: Callable[..., Result], turns: list[Label]) -> Iterator[Result]:
    """Each segment's result, while `turns` and the stream's tally grow."""
    with stream.stop.on_signals():
        for segment in stream:
            result = step(segment)
            extend_turns(turns, segment, result.attribution)
            if segment.features and not result.hypothesis:
                stream.tally.skip(segment.name, str(result.fault))
            else:
                if result.fault:
                    log.info("nothing is learnt from %s: %s", segment.name, result.fault)
                stream.tally.count(
                    len(segment.cepstra), result.hypothesis.log_likelihood if result.hypothesis else 0
                )
            yield result
    if stream.stop.requested:
        log.warning("stopped after %d utterances.", stream.count)


def adapt_online(
    model: Model, stream: Stream, follower: Follower, outputs: Outputs, show: Callable[[Result], None]
) -> Summary:
    """Whatever ends the input, all that was recognised is written."""
    state, turns, ignored = _StateFile(outputs.state, stream, follower, outputs.words), list[Label](), 0
    earlier = whole_entries(outputs.words, stream.names) if state.was_cut_off else ""

    with growing(outputs.words, earlier) as words:
        saved_at = stream.count
        for chunk in follower.chunks(follow(stream, follower.step, turns)):
            for result in chunk:
                ignored += bool(result.fault)
                try:
                    show(result)
                except BrokenPipeError:
                    stream.stop.requested = True
                start = result.segment.start if stream.input.recording else 0
                labels = [label.later(start) for label in result.labels()]
                words.write(format_entry(f"*/{result.segment.name}.rec", format_labels(labels)))
            if stream.count // CHECKPOINT > saved_at // CHECKPOINT:
                saved_at = stream.count
                words.save()  # first, so that the state is never ahead of the words
                if outputs.changes and not is_stream(outputs.changes):
                    write_spans(outputs.changes, stream.input.name, turns)
                state.save(cut_off=True)
        stream.check_used()
    state.save(cut_off=stream.stop.requested)
    if outputs.changes:
        write_spans(outputs.changes, stream.input.name, turns)
    if outputs.model:
        save_model(outputs.model, replace(model, hmms=follower.tracker.model, priors=None))
    stream.check_ended()
    return Summary(stream.tally, ignored, turns)


class _StateFile:
    """Resumes from the file if it exists. Otherwise writes it at once, so that a bad path fails early."""

    def __init__(self, path: Path | None, stream: Stream, follower: Follower, words: Path) -> None:
        self._words, self.was_cut_off = str(words.resolve()), False  # in a run that wrote the same `words`
        self._path, self._stream, tracker = path, stream, follower.tracker
        method = tracker.name + " --as-published" * follower.as_published
        self._settings: dict[str, Any] = {"method": method, "model": _digest(tracker.base)}
        self._parts: dict[str, Resumable] = {"model": tracker, "turns": follower.finder, "audio": stream}
        self._parts["criterion"] = follower.finder.criterion
        if path and path.exists():
            self._restore(read_stream_state(path))
        else:
            self.save(cut_off=False)

    def save(self, cut_off: bool) -> None:
        """`cut_off` holds if the run ends here. The run that resumes it then adds to its words."""
        if self._path:
            header = self._settings | {"utterances": self._stream.count, "ticks": self._stream.clock}
            header |= {"unfinished": self._words} if cut_off else {}
            parts = {name: part.saved() for name, part in self._parts.items()}
            write_stream_state(self._path, StreamState(header, parts))

    def _restore(self, state: StreamState) -> None:
        header, afresh = state.header, "or name a new --state."
        if header.get("model") != self._settings["model"]:
            raise InputError(f"was made with another model. Give that model to -H, {afresh}", self._path)
        if (method := header.get("method")) != self._settings["method"]:
            raise InputError(f"was made with --method {method}. Give that method, {afresh}", self._path)
        self.was_cut_off = header.get("unfinished") == self._words
        try:
            self._stream.count, self._stream.clock = int(header["utterances"]), int(header["ticks"])
            for name, part in self._parts.items():
                part.restore(state.parts.get(name, {}))
        except (KeyError, ValueError, TypeError):
            raise InputError(DAMAGED, self._path) from None


def _digest(model: HmmSet) -> str:
    """Of the Gaussians in their order, which the saved arrays follow."""
    return hashlib.sha256(model.means.tobytes() + model.variances.tobytes()).hexdigest()[:12]
