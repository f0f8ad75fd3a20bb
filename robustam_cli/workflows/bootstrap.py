"""The first model of a training run, and the part of the corpus that matches its text."""

import logging
import math
from dataclasses import replace
from functools import cache, cached_property

from robustam_cli.alignment.cutting import Cutting, cuts_of, in_pieces
from robustam_cli.alignment.outline import Piece
from robustam_cli.base.errors import listing
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features, Utterance
from robustam_cli.features.io.lengths import measure
from robustam_cli.features.loudness import loudness
from robustam_cli.features.pipeline import filling_pipeline
from robustam_cli.features.settings import MODULES
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.runner import Runner
from robustam_cli.search.aligner import LONG, is_unusual, looks_odd
from robustam_cli.search.supervision import WordsAtEnds
from robustam_cli.training.pauses import are_tight, with_quiet_silence
from robustam_cli.workflows.stages import TRAINING_BEAM
from robustam_cli.workflows.training_data import TrainingData
from robustam_cli.workflows.validation.words import PHONE_FRAMES

log = logging.getLogger(__name__)

BOOTSTRAP_UTTERANCES = 225  # Monophones need little data: they take √(this × all) utterances.
MOST_MEASURED = 300  # utterances whose loudness is looked at
SPARE_WORDS = 1.4  # times as many as the average pace would put there
SPOKEN_SHARE = 0.85  # of a recording, apart from its pauses
GRAVE = 2.0  # seconds of untranscribed speech, or unspoken words, for which an utterance is cut


class Bootstrap:
    def __init__(self, data: TrainingData, runner: Runner) -> None:
        self.data, self._runner = data, runner
        self._period = data.config.number("TARGETRATE", 0.0, MODULES) or TICKS_PER_SECOND / 100

    @cached_property
    def is_mostly_long(self) -> bool:
        """Then the first models learn from whole recordings, and are only good for cutting those."""
        long = sum(n for n in self._lengths.values() if n * self._period > LONG * TICKS_PER_SECOND)
        return long > 0.8 * sum(self._lengths.values())

    def sample(self) -> TrainingData:
        """Utterances spread evenly over the corpus. Those that cannot be used are judged in the later, full passes."""
        corpus, odd = self.data.corpus, set(self._odd)
        usual = [u for u in corpus.utterances if u not in odd]
        if self.is_mostly_long or 2 * len(usual) < len(odd):
            usual = list(corpus.utterances)
        step = max(1, math.isqrt(len(usual) // BOOTSTRAP_UTTERANCES))
        if step == 1 and len(usual) == len(corpus.utterances):
            return self.data
        return self.data._replace(corpus=replace(corpus.subset(usual[::step]), max_skipped=100))

    def started(self, flat: Model) -> Model:
        corpus = self.data.corpus
        some = corpus.utterances[:: -(-len(corpus.utterances) // MOST_MEASURED)]
        read = self._runner.reader(flat.features, corpus).all(some)
        features = [each for each in read if isinstance(each, Features) and len(each.frames)]
        levels = [own for each in features if (own := loudness(each, flat.config)) is not None]
        if not levels or not (self.is_mostly_long or are_tight(levels)):
            return flat
        log.info(
            "The utterances have little silence at their edges, so silence starts from the quiet frames."
        )
        return replace(flat, hmms=with_quiet_silence(flat.hmms, [each.frames for each in features], levels))

    def ends(self, model: Model, seconds: float) -> Pass:
        """Over the first and the last seconds of each recording, where the text cannot have drifted far."""
        corpus, frames = self.data.corpus, round(seconds * TICKS_PER_SECOND / self._period)
        pieces = {}
        for whole, length in self._lengths.items():
            words, size = len(corpus.transcripts[whole].labels), min(frames, length // 2)
            count = min(words, math.ceil(SPARE_WORDS * words * size / length))
            pieces[whole] = [Piece(0, size, 0, count), Piece(length - size, length, words - count, words)]
        parts = replace(in_pieces(corpus.subset(pieces), pieces, corpus.held), max_skipped=100)
        supervision = WordsAtEnds(self.data.lexicon, tuple(parts.utterances[1::2]), 1 - 1 / SPARE_WORDS**2)
        return Pass(parts, model, supervision, beam=TRAINING_BEAM._replace(width=0))

    def anchored(self, model: Model) -> Pass | None:
        """Over the stretches between anchors that lie near each other, if there are any."""
        corpus, lexicon = self.data.corpus, self.data.lexicon
        cuts = cuts_of(Cutting(corpus, model, lexicon, only_certain=True), self._runner)
        parts = in_pieces(corpus.subset(cuts), {u: cut.pieces or [] for u, cut in cuts.items()}, corpus.held)
        frames = sum(piece.end - piece.start for cut in cuts.values() for piece in cut.pieces or ())
        log.info("%.0f%% of the speech lies between near anchors", 100 * frames / sum(self._lengths.values()))
        return self.data._replace(corpus=replace(parts, max_skipped=100)).pass_of(model) if frames else None

    def matching(self, model: Model) -> TrainingData:
        """With each long utterance in pieces, and without long stretches that do not match their text."""
        if not self._odd:
            return self.data
        corpus, second = self.data.corpus, TICKS_PER_SECOND / self._period
        cuts = cuts_of(Cutting(corpus.subset(self._odd), model, self.data.lexicon), self._runner)
        faulty = {u: cut for u, cut in cuts.items() if cut.untranscribed / second + cut.unspoken >= GRAVE}
        pieces = {
            u: cut.pieces or [] for u, cut in cuts.items() if u in faulty or self._lengths[u] > LONG * second
        }
        if faulty:
            log.warning(
                "Training leaves out %.0f s of untranscribed speech and %d unspoken words, in %s.",
                sum(cut.untranscribed for cut in faulty.values()) / second,
                sum(cut.unspoken for cut in faulty.values()),
                listing([utterance.name for utterance in faulty]),
            )
        return (
            self.data._replace(corpus=in_pieces(corpus, pieces, corpus.held))
            if any(pieces.values())
            else self.data
        )

    @cached_property
    def _lengths(self) -> dict[Utterance, int]:
        corpus, length = self.data.corpus, cache(measure)
        return {
            u: len(corpus.held[u].frames) if u in corpus.held else length(u.path).frames(u.span)
            for u in corpus.utterances
            if u not in (corpus.unusable or ())
        }

    @property
    def frames_a_state(self) -> float:
        return SPOKEN_SHARE * sum(self._lengths.values()) / max(sum(self._needed.values()), 1)

    @cached_property
    def _needed(self) -> dict[Utterance, int]:
        """The fewest frames that each text can take."""
        corpus, lexicon = self.data.corpus, self.data.lexicon
        words = {label.name for transcript in corpus.transcripts.values() for label in transcript.labels}
        fewest = {
            word: PHONE_FRAMES * len(lexicon.words[head][0].phones) if (head := lexicon.spelling(word)) else 0
            for word in words
        }
        return {u: sum(fewest[label.name] for label in corpus.transcripts[u].labels) for u in self._lengths}

    @cached_property
    def _odd(self) -> list[Utterance]:
        """Those that are long, or have far more or fewer frames than their text should take."""
        corpus, needed = self.data.corpus, self._needed
        unusual = [u for u, frames in self._lengths.items() if is_unusual(frames, needed[u], self._period)]
        read = self._runner.reader(filling_pipeline(self.data.config), corpus)
        return [
            utterance
            for utterance in unusual
            if isinstance(features := read.all([utterance])[0], Features)
            and looks_odd(features, needed[utterance], self.data.config)
        ]
