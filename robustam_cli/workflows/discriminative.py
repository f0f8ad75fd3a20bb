"""Boosted MMI and MPE: making each transcript likelier than the sentences that the model confuses it with."""

import logging
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.language.kneser_ney import estimate
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.text import encode
from robustam_cli.language.words import MARKS
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.contrast import Contrasting, Objective, contrast
from robustam_cli.passes.loop import search_each
from robustam_cli.passes.runner import Job, Runner
from robustam_cli.search.aligner import Aligner
from robustam_cli.search.competitors import Arc, Phone, Rivals, phone_classes, rivals_of
from robustam_cli.search.decoder import Decoder, SearchSettings
from robustam_cli.search.labelling import aligned_phones
from robustam_cli.search.lattices.paths import printed
from robustam_cli.search.lattices.phone_times import phone_spans
from robustam_cli.search.lattices.pruning import pruned
from robustam_cli.search.pronouncer import Pronouncer
from robustam_cli.search.speaker_transforms import SpeakerTransforms
from robustam_cli.search.supervision import Words
from robustam_cli.training.extended_update import Smoothing, extended_update
from robustam_cli.workflows.checkpoints import Stage
from robustam_cli.workflows.speakers import results_of
from robustam_cli.workflows.tuned import with_model_settings

log = logging.getLogger(__name__)

# Acoustic scores are divided by the language model's scale, and these are in the units that result.
PENALTY, SEARCH_BEAM, LATTICE_BEAM = -1.0, 10.0, 6.0
MAX_ACTIVE = 400
FRAMES_AN_ARC = 2  # which bounds a lattice


class Discrimination(NamedTuple):
    objective: str = "mmi"
    passes: int = 4
    boost: float = 0.5

    @property
    def smoothing(self) -> Smoothing:
        """MPE's counts are the smaller."""
        return Smoothing(tau=50.0) if self.objective == "mpe" else Smoothing()


class _Marked(NamedTuple):
    rivals: Rivals
    log_likelihood: float


@dataclass(frozen=True, eq=False)
class Competing(Job[Rivals | str]):
    """A search under a unigram, which lets through the errors that a stronger grammar would hide."""

    title = "lattices"

    model: Model
    lexicon: Lexicon
    counts: Mapping[str, int]  # of the words in all the transcripts
    sentences: int
    transforms: SpeakerTransforms
    scale: float

    def run(self, runner: Runner) -> Iterator[tuple[int, Rivals | str]]:
        hmms, corpus, scale = self.model.hmms, self.corpus, self.scale
        ways = {
            word: self.lexicon.words[word] for word in (*self.counts, *MARKS) if word in self.lexicon.words
        }
        lexicon, total = replace(self.lexicon, words=ways), sum(self.counts.values()) + self.sentences
        log_probs = {word: math.log(count / total) + PENALTY for word, count in self.counts.items()}
        tokens = [word for word, count in self.counts.items() for _ in range(count)]
        dealt = [tokens[first :: self.sentences] for first in range(min(self.sentences, len(tokens)))]
        unigram = estimate(encode(dealt), 1)  # In so many sentences, since an unlikely end would be pruned.
        narrow = SearchSettings(SEARCH_BEAM * scale, scale, PENALTY * scale, MAX_ACTIVE)
        decoders = [Decoder(hmms, lexicon, unigram, replace(narrow, beam=n * narrow.beam)) for n in (1, 2)]
        aligner = Aligner(hmms, Words(self.lexicon).graphs(hmms, corpus))
        pronouncer, classes = Pronouncer(hmms, lexicon), phone_classes(hmms)

        def arc(start: int, end: int, word: str, phones: list[Phone]) -> Arc:
            return Arc(start, end, word * (word not in MARKS), log_probs.get(word, 0.0), phones)

        def competitors(scorer: Scorer, features: Features) -> list[Arc]:
            """With none, an utterance counts the same on both sides."""
            tries = (decoder.decode(scorer, features, LATTICE_BEAM * scale) for decoder in decoders)
            if not (whole := next((best.lattice for best in tries if best.complete), None)):
                return []
            lattice = pruned(
                whole, whole.scores(), LATTICE_BEAM * scale, len(features.frames) // FRAMES_AN_ARC
            )
            columns = (column.tolist() for column in (lattice.starts, lattice.ends, printed(lattice, "word")))
            return [*map(arc, *columns, phone_spans(lattice, pronouncer, scorer, features))]

        def search(scorer: Scorer, utterance: Utterance, features: Features) -> _Marked:
            alignment, reference = aligner.align(scorer, utterance, features), list[Arc]()
            for phone in aligned_phones(alignment):
                if phone.opens:
                    reference.append(arc(len(reference), len(reference) + 1, phone.opens.word, own := []))
                own.append((hmms.logical[phone.name], phone.start, phone.end))
            return _Marked(
                rivals_of(reference, competitors(scorer, features), classes), alignment.log_likelihood
            )

        scorers = self.transforms.scorers(hmms, corpus, runner.threads)
        outcomes = search_each(self.model, corpus, scorers, search, runner, "Decoding")
        return enumerate(each.result.rivals if each.result else str(each.reason) for each in outcomes)

    def on(self, part: Corpus) -> Self:
        return replace(self, corpus=part, transforms=self.transforms.on(part))


def discriminative_stage(
    speech: Pass, plan: Discrimination, runner: Runner, held_out: Pass | None = None
) -> Stage:
    """With `held_out` speech, it stops at the first update that does not raise the expected accuracy of that."""
    counts = _word_counts([speech, *filter(None, [held_out])])
    job = _contrasting(speech, counts, plan, runner)
    judge = held_out and _contrasting(held_out, counts, plan._replace(objective="mpe", boost=0), runner)
    accuracies = [contrast(judge, runner).value("mpe")] if judge else []
    model, history, made = speech.model, [], 0
    while made < plan.passes:
        sums = contrast(replace(job, model=model), runner)
        history.append(sums.value(plan.objective))
        log.info("Pass %d: the objective is %.4f", made + 1, history[-1])
        hmms = extended_update(model.hmms, sums, plan.smoothing)
        if judge:
            accuracies.append(
                contrast(replace(judge, model=replace(judge.model, hmms=hmms)), runner).value("mpe")
            )
            if accuracies[-1] <= accuracies[-2]:
                break
        model, made = replace(model, hmms=hmms), made + 1
    figures = {"objectives": history, "passes": made, "held_out_accuracies": accuracies}
    return Stage(model, sums.tally.figures() | figures, sums.reference)


def _word_counts(parts: list[Pass]) -> dict[str, int]:
    """In the dictionary's spelling."""
    words = parts[0].supervision
    assert isinstance(words, Words)
    names = (
        name for part in parts for u in part.corpus.utterances for name in part.corpus.transcripts[u].names
    )
    heads = (words.lexicon.spelling(name) for name in names if name not in MARKS)
    if not (counts := Counter(filter(None, heads))):
        raise InputError("the transcripts have no words to tell apart. Check them.")
    return dict(counts)


def _contrasting(
    speech: Pass, counts: Mapping[str, int], plan: Discrimination, runner: Runner
) -> Contrasting:
    model, corpus = speech.model, speech.corpus
    assert isinstance(speech.supervision, Words)
    scale = max(with_model_settings(SearchSettings(), model.config).lm_scale, 1)
    transforms = (
        speech.transforms if isinstance(speech.transforms, SpeakerTransforms) else SpeakerTransforms({})
    )
    job = Competing(
        corpus, model, speech.supervision.lexicon, counts, len(corpus.utterances), transforms, scale
    )
    rivals = dict(zip(corpus.utterances, results_of(job, runner), strict=True))
    return Contrasting(corpus, model, rivals, Objective(plan.objective, 1 / scale, plan.boost), transforms)
