"""Where each speaker's acoustics come from: a folder of transforms, or adaptation on the spot."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from robustam_cli.adaptation.adapter import Adapter, Speech
from robustam_cli.adaptation.cmllr import NORMALISER, Cmllr
from robustam_cli.adaptation.held_out import held_out_acoustics
from robustam_cli.adaptation.method import CannotAdapt
from robustam_cli.adaptation.registry import METHODS
from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.parallel import available_cores
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import JUDGED_LATER
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.model.derived import load_canonical
from robustam_cli.model.directory import Model
from robustam_cli.model.speaker_folder import SpeakerReader
from robustam_cli.passes.by_speaker import QuietTally, run_speakers
from robustam_cli.search.acoustics import Acoustics, Voices
from robustam_cli.search.decoder import Decoder
from robustam_cli.search.forced import Beam, ForcedSearch
from robustam_cli.search.graphs import Graph
from robustam_cli.search.hypothesis_graph import hypothesis_graph
from robustam_cli.workflows.adapt import warn_unadapted


def stored_voices(
    model: HmmSet, corpus: Corpus, folders: Sequence[Path], extension: str | None = None
) -> Voices:
    """Only the speakers that threads are working on stay loaded."""
    reader, speakers = SpeakerReader(model, folders, extension), corpus.by_speaker()
    found = {name: reader.find(name) for name in speakers}
    missing = [name for name, path in found.items() if path is None]
    if found and len(missing) == len(found) and corpus.max_skipped != JUDGED_LATER:
        cure = "Check the folder and the names." if corpus.speakers else "Give --speakers or --speaker-mask."
        raise InputError(f"has no transform or model for {listing(missing, 3)}. {cure}", folders[0])
    for name in missing:
        warn_unadapted(name, f"it has no transform in {folders[0]}")
    paths = {utterance: found[name] for name, utterances in speakers.items() for utterance in utterances}

    @lru_cache(maxsize=2 * (corpus.jobs or available_cores()))
    def load(path: Path | None) -> Acoustics:
        return Acoustics(*reader.load(path)) if path else Acoustics(model)

    return lambda utterance: load(paths[utterance])


class OnTheSpot:
    """A listener that adapts to each speaker as it meets them."""

    def __init__(self, model: Model, corpus: Corpus, name: str, decoder: Decoder | None, beam: Beam) -> None:
        method = METHODS[name]()
        canonical = load_canonical(model) if method.normalised or isinstance(method, Cmllr) else None
        if canonical and isinstance(method, Cmllr):
            method = NORMALISER
        self._decoder, self._search = decoder, ForcedSearch(model.hmms, corpus, beam)
        self._unadapted = Acoustics(model.hmms)
        self._adapter = Adapter(canonical or model.hmms, method)
        self._normaliser = Adapter(canonical or model.hmms, NORMALISER) if method.normalised else None

    def __call__(self, name: str, own: Corpus) -> Voices:
        try:
            return self._voices(own)
        except CannotAdapt as reason:
            warn_unadapted(name, str(reason))
            return lambda _: self._unadapted

    def _voices(self, own: Corpus) -> Voices:
        speech, hearer = self._speech(own, self._unadapted), None
        if self._normaliser:
            hearer = _adapted(self._normaliser, speech, self._unadapted)
        if self._normaliser and hearer and self._decoder:  # Better hypotheses are worth a further decoding.
            speech = self._speech(own, hearer)
            hearer = _adapted(self._normaliser, speech, hearer)
        guessed = self._decoder and self._adapter.method.memorises
        held_out = held_out_acoustics(self._adapter, speech, hearer) if guessed else {}
        if all(utterance in held_out for utterance in own.utterances):
            return held_out.__getitem__
        rest = (
            hearer
            if guessed and hearer
            else _adapted(self._adapter, speech, hearer or self._unadapted, hearer)
        )
        return lambda utterance: held_out.get(utterance, rest)

    def _speech(self, own: Corpus, acoustics: Acoustics) -> Speech:
        if (decoder := self._decoder) is None:
            return Speech(own, self._search)
        results = run_speakers(
            own, acoustics, lambda a, _, f: decoder.decode(a, a.heard(f)), QuietTally(), ""
        )
        said = {heard.utterance: heard.result for heard in results}

        def graph(utterance: Utterance) -> Graph:
            return hypothesis_graph(self._adapter.model, said.get(utterance))

        return Speech(own, self._search, graph)


def _adapted(
    adapter: Adapter, speech: Speech, aligner: Acoustics, hearer: Acoustics | None = None
) -> Acoustics:
    estimate = adapter.from_speech(speech, aligner, hearer)
    if estimate.result is None:
        raise CannotAdapt(estimate.reason)
    return adapter.acoustics(estimate.result, hearer)
