"""From the files that a command names to the corpus that a pass reads."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from robustam_cli.base.config import Config, read_configs
from robustam_cli.base.errors import InputError, listing
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.io.audio import probe_rate
from robustam_cli.corpus.io.copies import Copy, copies_among
from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.corpus.io.script import read_script, with_channel
from robustam_cli.corpus.io.speakers import assign_speakers
from robustam_cli.corpus.tally import MAX_SKIPPED
from robustam_cli.corpus.utterance import Transcript, Utterance
from robustam_cli.features.encoders.settings import Encoding, without_encoder
from robustam_cli.features.io.parameters import read_parameters
from robustam_cli.features.made_from import analysis_differences, in_words
from robustam_cli.features.rates import RATE_KEYS, with_sample_rate
from robustam_cli.features.settings import DEFAULT_CONFIG, WINDOW_KEYS, analyses
from robustam_cli.language.words import MARKS
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.shards import Shard, Whole, joint_groups
from robustam_cli.search.aligner import DEFAULT_BEAM, Beam
from robustam_cli.search.supervision import ModelNames, Supervision, Words
from robustam_cli.workflows.contexts import settled, with_triphones, with_triphones_of_phones
from robustam_cli.workflows.stale import StoredFeatures, check_listed_features

if TYPE_CHECKING:
    from robustam_cli.corpus.directory import DataDirectory
    from robustam_cli.language.lexicon import Lexicon

log = logging.getLogger(__name__)

MOST_TRIED = 10  # files


@dataclass(frozen=True)
class DataFiles:
    """Either `data`, or `script` with `labels` and `speakers`; those also override a data directory's own."""

    data: Path | None = None
    script: Path | None = None
    labels: Sequence[Path] = ()
    dictionary: Path | Sequence[Path] = ()
    configs: Sequence[Path] = ()
    speakers: Path | None = None
    speaker_mask: str | None = None
    unknown: str = "fail"  # or "skip" or "garbage", for an utterance with a word that the dictionary lacks
    max_skipped: float = MAX_SKIPPED
    shard: Shard | None = None
    channel: int | None = None
    from_audio: bool = False  # whether to pass over a data directory's features
    cepstral: bool = False  # whether to leave out an encoder that -C names

    @cached_property
    def listed(self) -> list[Utterance]:
        """Those of every shard."""
        if self.script:
            return with_channel(read_script(self.script), self.channel)
        return self._stored.listed() if self._stored else self.audio or self._directory.audio()

    @cached_property
    def audio(self) -> list[Utterance]:
        """That of the data directory, if it is known."""
        known = self.data and not self.script and self._directory.audio_script.exists()
        return with_channel(self._directory.audio(), self.channel) if known else []

    @cached_property
    def own(self) -> list[Utterance]:
        """This shard's, as they are listed."""
        if not self.shard:
            return self.listed
        positions = self.shard.among(self.listed, self._kept_whole(self.listed, self.shard.whole))
        return [self.listed[position] for position in positions]

    @cached_property
    def utterances(self) -> list[Utterance]:
        """This shard's. Audio stands in for any features that are stale."""
        return self._stored.current(self.own) if self._stored else self.own

    @cached_property
    def _stored(self) -> StoredFeatures | None:
        if self.data and not self.script and not self.from_audio and self._directory.has_features():
            return StoredFeatures(self._directory, self.audio)
        return None

    def _kept_whole(self, utterances: Sequence[Utterance], whole: Whole) -> Mapping[Utterance, str]:
        return joint_groups(
            self.speakers_of(utterances) if whole.speakers else {},
            self._recordings_of(utterances) if whole.recordings else {},
        )

    def _recordings_of(self, utterances: Sequence[Utterance]) -> dict[Utterance, str]:
        if self.script:
            return {utterance: utterance.path for utterance in utterances}
        data = self._directory
        names, sides = {u.name: u.path for u in self.audio}, data.sides()
        names |= {name: segment.recording for name, segment in data.segments().items()}
        names |= {
            name: side[0]
            for name, recording in names.items()
            if (side := sides.get(recording, sides.get(name)))
        }
        return {utterance: names.get(utterance.name, utterance.path) for utterance in utterances}

    @cached_property
    def lexicon(self) -> Lexicon | None:
        if not self.dictionary:
            return None
        from robustam_cli.language.io.dictionary import read_dictionary

        return read_dictionary(self.dictionary)

    def config(self, of_model: Config | None = None) -> Config:
        """The data's settings, overridden by the model's and then by -C. For a new model, audio gets the default."""
        if of_model is not None and (files := self.suited_to(of_model)) is not self:
            return files.config(of_model)
        stored, given = self._stored_config, self._given(of_model)
        if of_model is not None and given:
            # Differences are taken on loading, so they follow the model even where it is silent about them.
            stored = stored.without(*WINDOW_KEYS, "SIMPLEDIFFS")
        config = stored | given
        _check_same_analysis(stored, stored.without(*RATE_KEYS) | given, self.data)
        if self.script:
            check_listed_features(self.own, config, is_new=of_model is None)
        if of_model is None and self.is_audio():
            return with_sample_rate(config if analyses(config) else DEFAULT_CONFIG | config, self.utterances)
        return config

    def suited_to(self, of_model: Config) -> DataFiles:
        """The audio, in place of stored features that are not of the model's encoder, or are an encoder's in vain."""
        given = self._given(of_model)
        if "ENCODER" not in given and "ENCODER" not in self._stored_config:
            return self
        if not (self._stored and self.audio and (given or self.cepstral)):
            return self
        return self if Encoding.of(self._stored_config) == Encoding.of(given) else self._unanalysed

    @cached_property
    def _unanalysed(self) -> DataFiles:
        return replace(self, from_audio=True)

    @cached_property
    def _stored_config(self) -> Config:
        is_there = (self._stored or self._lists_own_features()) and self._directory.config_path.exists()
        return read_configs([self._directory.config_path], stored=True) if is_there else Config()

    def _lists_own_features(self) -> bool:
        """Whether -S chooses among the data directory's features, which hold only their static values."""
        if not (self.data and self.script and self.listed and self._directory.has_features()):
            return False
        return os.path.abspath(self.listed[0].path) in {u.path for u in self._directory.features()}  # noqa: PTH100

    def _given(self, of_model: Config | None) -> Config:
        own = read_configs(self.configs)
        return (of_model or Config()) | (without_encoder(own) if self.cepstral else own)

    def is_audio(self) -> bool:
        """Whether any is. Of a script, the first file that can be read tells."""
        if not self.script:
            return not self._stored or self._stored.has_audio(self.utterances)
        for utterance in self.listed[:MOST_TRIED]:
            try:
                return read_parameters(utterance.path, utterance.span).kind.base == "WAVEFORM"
            except InputError:
                with suppress(InputError):
                    probe_rate(utterance.path)
                    break
        return True

    def transcripts(self) -> dict[Utterance, Transcript]:
        return self._labelled[0]

    @cached_property
    def _labelled(self) -> tuple[dict[Utterance, Transcript], dict[Utterance, str]]:
        """An utterance with no transcript that can be read gets an empty one, and a reason to skip it."""
        names = [utterance.name for utterance in self.utterances]
        store = read_labels(self.labels, names) if self.labels else self._directory.labels(names)
        transcripts, reasons, faults = {}, {}, []
        for utterance in self.utterances:
            try:
                found = store.find(utterance)
            except InputError as error:
                found, reasons[utterance] = None, str(error)
                faults.append(error)
            transcripts[utterance] = found or Transcript(())
            if found is None:
                reasons.setdefault(utterance, f"{store.path} has no transcript for it")
        if reasons and (
            len(reasons) == len(transcripts) or 100 * len(reasons) > self.max_skipped * len(self.listed)
        ):
            missing = listing([utterance.name for utterance in reasons])
            raise (
                faults[0]
                if faults
                else InputError(
                    f"has no transcript for {missing}. Add them, drop those utterances, or raise --max-skipped.",
                    store.path,
                )
            )
        if self.lexicon and (
            empty := [u.name for u, words in transcripts.items() if not (words.labels or u in reasons)]
        ):
            log.warning(
                "%s: no words are given for %s, so only silence is expected there", store.path, listing(empty)
            )
        if self.lexicon and self.unknown == "fail":
            check_words(transcripts, self.lexicon, "Add the pronunciations, or pass --unknown skip.")
        return transcripts, reasons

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
        unusable = self._labelled[1] if labelled else {}
        return Corpus(self.utterances, transcripts, speakers, {}, self.max_skipped, unusable, self._copies)

    @cached_property
    def _copies(self) -> dict[str, Copy]:
        if not (self.data and (originals := self._directory.originals())):
            return {}
        return copies_among((u.name for u in self.listed), originals, self._directory.speakers())

    def beside(self, data: Path) -> DataFiles:
        """Another data directory, with this dictionary and these settings but its own labels."""
        return replace(self, data=data, script=None, labels=(), speakers=None, speaker_mask=None)

    def for_model(self, model: Model, labelled: bool = True) -> tuple[Model, Corpus]:
        """The model with these settings and the triphones of this dictionary, and the corpus."""
        model = with_triphones(model, self.lexicon)
        model = settled(replace(model, config=self.config(model.config)))
        _ = model.features  # The faults of the settings come before those of the labels.
        corpus = self.suited_to(model.config).corpus(labelled)
        if labelled and not self.lexicon:
            model = with_triphones_of_phones(model, (each.names for each in corpus.transcripts.values()))
        if model.normaliser:
            from robustam_cli.passes.runner import Runner
            from robustam_cli.passes.voices import with_voices

            model = with_voices(model, corpus, Runner(1))
        return model, corpus

    def pass_of(self, model: Model, beam: Beam = DEFAULT_BEAM, viterbi: bool = False) -> Pass:
        model, corpus = self.for_model(model)
        return Pass(corpus, model, self.supervision, beam=beam, viterbi=viterbi)

    @cached_property
    def _directory(self) -> DataDirectory:
        from robustam_cli.corpus.directory import DataDirectory

        assert self.data
        return DataDirectory(self.data)


def check_words(transcripts: Mapping[Utterance, Transcript], lexicon: Lexicon, cure: str) -> None:
    words = {name for transcript in transcripts.values() for name in transcript.names}
    missing = {word for word in words - set(MARKS) if lexicon.spelling(word) is None}
    for utterance, transcript in transcripts.items() if missing else ():
        for index, word in enumerate(transcript.names):
            if word in missing:
                others = sorted(missing - {word})
                more = f"; nor {'are' if others[1:] else 'is'} {listing(others)}" if others else ""
                raise InputError(
                    f'"{word}" (utterance {utterance.name}) is not in {lexicon.path}{more}.\n'
                    + (lexicon.why_unknown(word) or _punctuated(word, lexicon) or cure),
                    *transcript.place(index),
                )


def _punctuated(word: str, lexicon: Lexicon) -> str:
    from robustam_cli.language.punctuation import Tokeniser

    is_known = all(map(lexicon.spelling, Tokeniser(lexicon)([word])))
    return (
        "Only its punctuation is at fault: run `robustam prepare` with --dict, or pass --unknown skip."
        * is_known
    )


def _check_same_analysis(stored: Config, wanted: Config, data: Path | None) -> None:
    if differences := analysis_differences(stored, wanted):
        raise InputError(
            f"its features were made with other settings than the model's or -C's: {in_words(differences)}. "
            f"Run `robustam feats --data {data} -C CONFIG` with the model's `config`.",
            data,
        )
