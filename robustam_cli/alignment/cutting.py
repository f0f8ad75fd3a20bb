"""Cutting utterances into the pieces that match their text, so that training and adaptation learn only those."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from robustam_cli.alignment.outline import Piece
from robustam_cli.alignment.search import TolerantSearch, between
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features, Transcript, Utterance
from robustam_cli.features.loudness import static_columns
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.model.model import Model
from robustam_cli.passes.loop import search_each
from robustam_cli.passes.runner import Job, Runner
from robustam_cli.search.aligner import is_long

NEAR = 25.0  # seconds between anchors
FEWEST_FRAMES = 20  # of a piece that is worth keeping


class Cut(NamedTuple):
    """A piece's words count all the labels of the transcript."""

    pieces: list[Piece] | None  # None if the utterance stays whole
    untranscribed: int  # frames
    unspoken: int  # words
    log_likelihood: float = 0.0


@dataclass(frozen=True, eq=False)
class Cutting(Job[Cut]):
    """Gives a result for each utterance that is to be cut."""

    title = "cut"

    model: Model
    lexicon: Lexicon
    only_certain: bool = False  # for a model that is yet too poor to tell what does not match

    def run(self, runner: Runner) -> Iterator[tuple[int, Cut]]:
        search = TolerantSearch(self.model, self.lexicon)

        def cut(scorer: Scorer, utterance: Utterance, features: Features) -> Cut:
            labels = self.corpus.transcripts[utterance].labels
            places = [place for place, label in enumerate(labels) if search.sounding([label])]
            words = [labels[place] for place in places]
            if self.only_certain:
                return Cut(
                    [
                        Piece(start, end, places[first], places[last])
                        for (first, start), (last, end) in pairwise(search.anchors(scorer, features, words))
                        if (end - start) * features.period < NEAR * TICKS_PER_SECOND
                    ],
                    0,
                    0,
                )
            outline = search.outline(scorer, features, words)
            if not (is_long(features) or outline.unspoken or outline.untranscribed):
                return Cut(None, 0, 0)
            pieces = [
                Piece(start, end, places[first], places[last - 1] + 1)
                for start, end, first, last in outline.pieces(
                    len(features.frames), features.period, is_long(features)
                )
                if end - start >= FEWEST_FRAMES
            ]
            return Cut(
                pieces, sum(end - start for start, end in outline.untranscribed), len(outline.unspoken)
            )

        outcomes = search_each(self.model, self.corpus, self.model.scorer, cut, runner, "Checking")
        for position, outcome in enumerate(outcomes):
            if outcome.result and outcome.result.pieces is not None:
                yield position, outcome.result


def cuts_of(job: Cutting, runner: Runner) -> dict[Utterance, Cut]:
    return {job.corpus.utterances[position]: cut for position, cut in runner.run(job)}


def in_pieces(
    corpus: Corpus, cuts: Mapping[Utterance, Sequence[Piece]], wholes: Mapping[Utterance, Features]
) -> Corpus:
    """A piece is held in memory if its utterance is among `wholes`. Any other is a span of a feature file."""
    utterances, transcripts, speakers, held = (
        [],
        dict(corpus.transcripts),
        dict(corpus.speakers),
        dict(corpus.held),
    )
    copies = dict(corpus.copies)
    for whole in corpus.utterances:
        if whole not in cuts:
            utterances.append(whole)
        offset = whole.span[0] if whole.span else 0
        for number, (start, end, first, last) in enumerate(cuts.get(whole, ()), 1):
            piece = whole._replace(
                name=f"{whole.name} (part {number})", span=(offset + start, offset + end - 1)
            )
            labels, path, lines, _ = corpus.transcripts[whole]
            utterances.append(piece)
            transcripts[piece] = Transcript(labels[first:last], path, lines[first:last])
            if whole in speakers:
                speakers[piece] = speakers[whole]
            if whole.name in copies:
                copies[piece.name] = copies[whole.name]
            if whole in wholes:
                held[piece] = _centred(between(wholes[whole], start, end))
    return replace(
        corpus, utterances=utterances, transcripts=transcripts, speakers=speakers, held=held, copies=copies
    )


def matching_speech(corpus: Corpus, model: Model, lexicon: Lexicon, runner: Runner) -> Corpus:
    """For a corpus of any kind of file, whose long or faulty utterances fit in memory."""
    cuts, read = cuts_of(Cutting(corpus, model, lexicon), runner), runner.reader(model.features, corpus)
    pieces = {whole: cut.pieces for whole, cut in cuts.items() if cut.pieces}
    spoken = replace(corpus, speakers={u: corpus.speaker_of(u) for u in corpus.utterances})
    return in_pieces(spoken, pieces, {whole: read(whole) for whole in pieces}) if pieces else corpus


def _centred(features: Features) -> Features:
    if not features.kind.has("Z"):
        return features
    frames = features.frames.copy()
    centred = frames[:, : static_columns(features.kind, frames.shape[1]) - features.kind.has("E")]
    centred -= centred.mean(axis=0)
    return replace(features, frames=frames)
