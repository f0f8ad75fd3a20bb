"""Work that goes speaker by speaker, so that only the speakers in hand take memory."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.parallel import ordered_map
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.outcome import Outcome
from robustam_cli.passes.runner import Job, Runner
from robustam_cli.search.speaker_transforms import Scorers, SpeakerTransforms

if TYPE_CHECKING:
    from robustam_cli.search.decoder import Decoder

log = logging.getLogger(__name__)

Result = TypeVar("Result")
Adapt = Callable[[Corpus, Runner], Scorer | Scorers]  # from a speaker's utterances to what scores them


def results_of(job: Job[Result], runner: Runner) -> Iterator[Result]:
    """A workflow's own job. It has passes of its own, which stay in the process that runs it."""
    return (result for _, result in (runner.run(job) if runner.remote else job.run(runner)))


def each_speaker(
    work: Callable[[Corpus, Runner], Result], corpus: Corpus, runner: Runner, title: str
) -> Iterator[tuple[int, Result]]:
    """Each result comes with the position of its speaker's first utterance."""
    groups = list(corpus.by_speaker().values())
    positions = {u: position for position, u in reversed(list(enumerate(corpus.utterances)))}

    def one(own: list[Utterance]) -> tuple[int, Result]:
        return positions[own[0]], work(corpus.subset(own), runner.for_speaker(len(groups)))

    return ordered_map(one, groups, runner.threads, title, "speaker")


def kept(
    outcomes: Iterable[Outcome[Any]], keep: Callable[[Utterance, Features, Any], Result]
) -> Iterator[Outcome[Result]]:
    """With what is worth keeping of each result, and without the features."""
    for each in outcomes:
        yield replace(
            each,
            result=keep(each.utterance, each.features, each.result) if each.features else None,
            features=None,
        )


class Adaptation(NamedTuple):
    """What --transforms or --adapt asks for."""

    transforms: Sequence[Path] = ()
    transform_ext: str | None = None
    adapt: str | None = None

    def stored(self, model: Model, corpus: Corpus) -> SpeakerTransforms | None:
        if not self.transforms:
            return None
        from robustam_cli.adaptation.speaker import warn_unadapted
        from robustam_cli.model.speaker_folder import SpeakerReader

        reader = SpeakerReader(model.hmms, self.transforms, self.transform_ext)
        found = {name: reader.find(name) for name in corpus.by_speaker()}
        missing = [name for name, path in found.items() if path is None]
        if found and len(missing) == len(found):
            cure = (
                "Check the folder and the names." if corpus.speakers else "Give --speakers or --speaker-mask."
            )
            raise InputError(
                f"has no transform or model for {listing(missing, 3)}. {cure}", self.transforms[0]
            )
        for name in missing:
            warn_unadapted(name, f"it has no transform in {self.transforms[0]}")
        return SpeakerTransforms(found, self.transforms)

    def settled(self, model: Model, corpus: Corpus) -> SpeakerTransforms | str | None:
        """With neither option, a model's recipe may name a method."""
        if self.adapt == "none":
            return self.stored(model, corpus)
        if not (self.adapt or self.transforms) and model.recipe and model.recipe.adaptation:
            return Adaptation(adapt=model.recipe.adaptation).settled(model, corpus)
        if self.adapt and not corpus.speakers and len(corpus.utterances) > 1:
            log.warning(
                "no speakers are known, so each utterance is adapted alone. Give --speakers to gain more."
            )
        return self.adapt or self.stored(model, corpus)


@dataclass(frozen=True, eq=False)
class AdaptedSearch(Job[Outcome[Result]]):
    """A search of each utterance with its speaker's scorer. A subclass says which search."""

    model: Model
    adaptation: SpeakerTransforms | str | None  # stored transforms, or the name of a method

    progress: ClassVar[str]

    def search(
        self, corpus: Corpus, scorers: Scorer | Scorers, runner: Runner, title: str
    ) -> Iterator[Outcome[Result]]:
        raise NotImplementedError

    def guide(self) -> "Decoder | Pass":
        """What adaptation learns from: a decoder's hypotheses, or a pass over transcripts."""
        raise NotImplementedError

    def learnt_from(self, corpus: Corpus, runner: Runner) -> Corpus:
        """The part of a speaker's utterances that adaptation may trust."""
        return corpus

    def run(self, runner: Runner) -> Iterator[tuple[int, Outcome[Result]]]:
        corpus = self.corpus
        if self.adaptation is None:
            yield from enumerate(self.search(corpus, self.model.scorer, runner, self.progress))
            return
        if isinstance(self.adaptation, str):
            adapt = _adapting(self.model, self.adaptation, self.guide())
        else:
            stored = self.adaptation.scorers(self.model.hmms, corpus, runner.threads)
            adapt = lambda *_: stored  # noqa: E731

        def work(own: Corpus, threads: Runner) -> deque[Outcome[Result]]:
            trusted = self.learnt_from(own, threads) if isinstance(self.adaptation, str) else own
            return deque(self.search(own, adapt(trusted, threads), threads, ""))

        speakers = each_speaker(work, corpus, runner, self.progress)
        ready: dict[str, deque[Outcome[Result]]] = {}
        for position, utterance in enumerate(corpus.utterances):
            if (name := corpus.speaker_of(utterance)) not in ready:
                ready[name] = next(speakers)[1]
            yield position, ready[name].popleft()

    @property
    def by_speaker(self) -> bool:
        return isinstance(self.adaptation, str)

    def reads(self) -> Sequence[Path]:
        beside = (
            [*self.model.folder.glob("*"), *self.model.folder.glob("*/hmmdefs")] if self.model.folder else []
        )
        stored = self.adaptation.files() if isinstance(self.adaptation, SpeakerTransforms) else []
        return [*sorted(filter(Path.is_file, beside)), *stored]


def _adapting(model: Model, name: str, guide: "Decoder | Pass") -> Adapt:
    """A run that adapts to nobody imports no estimator."""
    from robustam_cli.adaptation.cmllr import NORMALISER, Cmllr
    from robustam_cli.adaptation.method import CannotAdapt
    from robustam_cli.adaptation.registry import METHODS
    from robustam_cli.adaptation.speaker import SpeakerAdapter, enrolling, scorer_of, warn_unadapted
    from robustam_cli.interpolation.speaker_weights import SpeakerWeights

    adapter: SpeakerAdapter | SpeakerWeights
    if name == "interpolation":
        adapter = SpeakerWeights(model)
    elif isinstance(method := METHODS[name](), Cmllr) and model.canonical:
        adapter = SpeakerAdapter(model, NORMALISER, model.canonical)
    else:
        adapter = enrolling(model, method)

    def adapt(own: Corpus, runner: Runner) -> Scorer | Scorers:
        try:
            if not isinstance(guide, Pass):
                return adapter.unsupervised(own, guide, runner).__getitem__
            assert isinstance(adapter, SpeakerAdapter)
            return scorer_of(adapter.supervised(replace(guide, corpus=own), runner))
        except CannotAdapt as reason:
            warn_unadapted(own.speaker_of(own.utterances[0]), str(reason))
            return model.scorer

    return adapt
