"""From the files that a command names to the corpus that a pass reads."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from robustam_cli.base.config import Config, read_configs
from robustam_cli.base.config_keys import ANALYSIS_KEYS
from robustam_cli.base.errors import InputError, listing
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.corpus.io.script import read_script
from robustam_cli.corpus.io.speakers import assign_speakers
from robustam_cli.corpus.tally import MAX_SKIPPED
from robustam_cli.corpus.utterance import Transcript, Utterance
from robustam_cli.features.io.parameters import read_parameters
from robustam_cli.features.rates import RATE_KEYS, different_rates, with_sample_rate
from robustam_cli.features.settings import DEFAULT_CONFIG, WINDOW_KEYS, analysis_settings
from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.words import SENTENCE_END, SENTENCE_START
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.shards import Shard, Whole, joint_groups
from robustam_cli.search.aligner import DEFAULT_BEAM, Beam
from robustam_cli.search.supervision import ModelNames, Supervision, Words
from robustam_cli.workflows.contexts import settled, with_triphones

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DataFiles:
    """Either `data`, or `script` with `labels` and `speakers`; those also override a data directory's own."""

    data: Path | None = None
    script: Path | None = None
    labels: Sequence[Path] = ()
    dictionary: Path | None = None
    configs: Sequence[Path] = ()
    speakers: Path | None = None
    speaker_mask: str | None = None
    unknown: str = (
        "fail"  # "skip" or "garbage": what becomes of an utterance with a word that the dictionary lacks
    )
    max_skipped: float = MAX_SKIPPED
    shard: Shard | None = None

    @cached_property
    def listed(self) -> list[Utterance]:
        """Those of every shard."""
        return read_script(self.script) if self.script else self._directory.utterances()

    @cached_property
    def utterances(self) -> list[Utterance]:
        if not self.shard:
            return self.listed
        positions = self.shard.among(self.listed, self._kept_whole(self.listed, self.shard.whole))
        return [self.listed[position] for position in positions]

    def _kept_whole(self, utterances: Sequence[Utterance], whole: Whole) -> Mapping[Utterance, str]:
        return joint_groups(
            self.speakers_of(utterances) if whole.speakers else {},
            self._recordings_of(utterances) if whole.recordings else {},
        )

    def _recordings_of(self, utterances: Sequence[Utterance]) -> dict[Utterance, str]:
        if self.script:
            return {utterance: utterance.path for utterance in utterances}
        data = self._directory
        names = {u.name: u.path for u in data.audio()} if data.audio_script.exists() else {}
        names |= {name: segment.recording for name, segment in data.segments().items()}
        return {utterance: names.get(utterance.name, utterance.path) for utterance in utterances}

    @cached_property
    def lexicon(self) -> Lexicon | None:
        return read_dictionary(self.dictionary) if self.dictionary else None

    def config(self, of_model: Config | None = None) -> Config:
        """The data's settings, overridden by the model's and then by -C. For a new model, audio gets the default."""
        stored = Config()
        if (
            self.data
            and not self.script
            and self._directory.has_features()
            and self._directory.config_path.exists()
        ):
            stored = read_configs([self._directory.config_path], stored=True)
        given = (of_model or Config()) | read_configs(self.configs)
        if of_model is not None and given:
            # Differences are taken on loading, so they follow the model even where it is silent about them.
            stored = stored.without(*WINDOW_KEYS, "SIMPLEDIFFS")
        config = stored | given
        _check_same_analysis(stored, stored.without(*RATE_KEYS) | given, self.data)
        if of_model is None and self.is_audio():
            return with_sample_rate(config if _analyses(config) else DEFAULT_CONFIG | config, self.utterances)
        return config

    def is_audio(self) -> bool:
        first = self.listed[0]
        try:
            return read_parameters(first.path, first.span).kind.base == "WAVEFORM"
        except InputError:
            return not (self.data and not self.script and self._directory.has_features())

    def transcripts(self) -> dict[Utterance, Transcript]:
        store = read_labels(self.labels) if self.labels else self._directory.labels()
        transcripts = {u: found for u in self.utterances if (found := store.find(u)) is not None}
        if missing := [utterance.name for utterance in self.utterances if utterance not in transcripts]:
            raise InputError(
                f"has no transcript for {listing(missing)}. Add them, or drop those utterances.", store.path
            )
        if self.lexicon and (empty := [u.name for u, words in transcripts.items() if not words.labels]):
            log.warning(
                "%s: no words are given for %s, so only silence is expected there", store.path, listing(empty)
            )
        if self.lexicon and self.unknown == "fail":
            check_words(transcripts, self.lexicon, "Add the pronunciations, or pass --unknown skip.")
        return transcripts

    def label_sequences(self) -> list[list[str]] | None:
        """The labels of the utterances, or with none named, of every entry in the label files."""
        if self.data or self.script:
            return [transcript.names for transcript in self.transcripts().values()]
        return [entry.names for entry in read_labels(self.labels).by_name().values()] if self.labels else None

    def speakers_of(self, utterances: Sequence[Utterance]) -> dict[Utterance, str]:
        if self.speakers or self.speaker_mask:
            names = assign_speakers(utterances, self.speakers, self.speaker_mask)
        else:
            names = self._directory.speakers() if self.data else {}
        return {utterance: names[utterance.name] for utterance in utterances if utterance.name in names}

    @property
    def supervision(self) -> Supervision:
        return Words(self.lexicon) if self.lexicon else ModelNames()

    def corpus(self, labelled: bool = True) -> Corpus:
        speakers, transcripts = self.speakers_of(self.utterances), self.transcripts() if labelled else {}
        return Corpus(self.utterances, transcripts, speakers, max_skipped=self.max_skipped)

    def for_model(self, model: Model, labelled: bool = True) -> tuple[Model, Corpus]:
        """The model with these settings and the triphones of this dictionary, and the corpus."""
        model = with_triphones(model, self.lexicon)
        model = settled(replace(model, config=self.config(model.config)))
        _ = model.features  # The faults of the settings come before those of the labels.
        return model, self.corpus(labelled)

    def pass_of(self, model: Model, beam: Beam = DEFAULT_BEAM, viterbi: bool = False) -> Pass:
        model, corpus = self.for_model(model)
        return Pass(corpus, model, self.supervision, beam=beam, viterbi=viterbi)

    @cached_property
    def _directory(self) -> DataDirectory:
        assert self.data
        return DataDirectory(self.data)


def check_words(transcripts: Mapping[Utterance, Transcript], lexicon: Lexicon, cure: str) -> None:
    words = {name for transcript in transcripts.values() for name in transcript.names}
    missing = {word for word in words - {SENTENCE_START, SENTENCE_END} if lexicon.spelling(word) is None}
    for utterance, transcript in transcripts.items() if missing else ():
        for index, word in enumerate(transcript.names):
            if word in missing:
                others = sorted(missing - {word})
                more = f"; nor {'are' if others[1:] else 'is'} {listing(others)}" if others else ""
                raise InputError(
                    f'"{word}" (utterance {utterance.name}) is not in {lexicon.path}{more}.\n{cure}',
                    *transcript.place(index),
                )


def analysis_differences(one: Config, other: Config) -> list[tuple[str, object, object]]:
    """Each setting of the analysis that differs, with its two values; none unless both say how to analyse."""
    if not (_analyses(one) and _analyses(other)):
        return []
    first, second = (vars(analysis_settings(config)) | {"config": None} for config in (one, other))
    if rates := different_rates(one, other):
        first["the sample rate"], second["the sample rate"] = rates
    return [(name, first[name], second[name]) for name in first if first[name] != second[name]]


def _analyses(config: Config) -> bool:
    return any(key in config for key in ANALYSIS_KEYS - {"FRONTEND"})


def _check_same_analysis(stored: Config, wanted: Config, data: Path | None) -> None:
    if differences := [
        f"{name} is {made}, not {needed}" for name, made, needed in analysis_differences(stored, wanted)
    ]:
        raise InputError(
            f"its features were made with other settings than the model's or -C's: {listing(differences, 3)}. "
            f"Run `robustam feats --data {data} -C CONFIG` with the model's `config`.",
            data,
        )
