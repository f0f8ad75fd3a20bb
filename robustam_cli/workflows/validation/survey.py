"""One look at a corpus, which goes on past every fault."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path

from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.base.parallel import ordered_batches
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.corpus.io.labels import LabelStore, read_labels
from robustam_cli.corpus.io.mlf import read_mlf
from robustam_cli.corpus.io.script import read_numbered_script
from robustam_cli.corpus.utterance import Transcript, Utterance
from robustam_cli.features.finding import Finding, examine_all
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.features.settings import sample_rate
from robustam_cli.hmm.context import context_mark_fault
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.runner import Runner
from robustam_cli.search.garbage import with_garbage, with_spoken_noise
from robustam_cli.search.supervision import Words
from robustam_cli.workflows.contexts import with_triphones
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.validation.faults import Fault, Place, Severity, unusable
from robustam_cli.workflows.validation.fit import Fit, rank_fits
from robustam_cli.workflows.validation.recordings import file_faults, glance, rate_faults
from robustam_cli.workflows.validation.words import Wording, doubled_entries

LONGEST_TO_TRAIN = 60  # seconds


class Survey:
    """Reads the lists, the labels and the dictionary. The other methods go further, and add to `faults`."""

    def __init__(self, files: DataFiles, runner: Runner, model: Model | None = None) -> None:
        self.files, self.model, self._runner = files, model, runner
        self.faults: list[Fault] = []
        self.utterances: list[Utterance] = []
        self.places: dict[Utterance, Place] = {}
        self.transcripts: dict[Utterance, Transcript] = {}
        self.wording: Wording | None = None
        self.seconds = 0.0
        self._data = DataDirectory(files.data) if files.data else None
        self._is_audio = False
        with self._noting():
            self.utterances, self._is_audio = files.utterances, files.is_audio()
            self.places = self._listed(self._script(), strict=self._is_audio or not files.script)
            self.places = self._as_read(self.places)
        if self.utterances:
            with self._noting():
                self._find_transcripts()
            with self._noting():
                FeaturePipeline(self._config)
                files.corpus(labelled=False)
        with self._noting():
            assert files.lexicon
            self.wording = Wording(self.transcripts, files.lexicon)
            self.faults += self.wording.unknown_words(files.unknown)
            if not model and (fault := context_mark_fault(files.lexicon)):
                raise fault

    def glance(self) -> None:
        """Open no audio, and only the headers of features."""
        self.judge({utterance: glance(utterance, self._is_audio) for utterance in self.places})

    def examine(self) -> None:
        """Read every file, and the audio of stored features too."""
        data = self._data
        with self._noting():
            if self.utterances and data and not self.files.script and data.has_features():
                self._examine_audio_of_features(data)
            self.judge(self._read(self.places))
        if self.wording and self.model:
            with self._noting():
                self.faults += self.wording.phones_without_model(
                    self._with_noise(with_triphones(self.model, self.files.lexicon)).hmms
                )
        if self.wording and self.transcripts:
            self.faults += self.wording.phones_without_data()

    def judge(self, findings: Mapping[Utterance, Finding]) -> None:
        """Add the faults of what was found in the files that training reads."""
        self._judge_files(findings, self.places)
        self.seconds = sum(finding.seconds for finding in findings.values())
        for utterance, finding in findings.items():
            if finding.frames is not None and (finding.samples or finding.rate is None):
                self.faults += self._length_faults(utterance, finding.frames, finding.seconds)

    def rank(self) -> list[Fit]:
        """Align each utterance that has no grave fault."""
        if self.model and self.wording and not any(fault.kind == "bad_file" for fault in self.faults):
            with self._noting():
                model, corpus = self.files.for_model(self.model, labelled=False)
                return self._rank(self._with_noise(model), replace(corpus, transcripts=self.transcripts))
        return []

    def _with_noise(self, model: Model) -> Model:
        assert self.files.lexicon
        return replace(model, hmms=with_spoken_noise(model.hmms, self.files.lexicon))

    def _rank(self, model: Model, corpus: Corpus) -> list[Fit]:
        lost = unusable(self.faults)
        assert self.files.lexicon and self.wording
        hmms, lexicon = model.hmms, self.files.lexicon
        if self.files.unknown == "garbage" and self.wording.unknown:
            hmms, lexicon = with_garbage(hmms, lexicon, self.wording.unknown)
        usable = corpus.subset(u for u in self.places if u not in lost)
        fits, reasons = rank_fits(Pass(usable, replace(model, hmms=hmms), Words(lexicon)), self._runner)
        for utterance, reason in reasons.items():
            kind = "too_short" if "too short" in reason else "misfit"
            self._add(Severity.UNUSABLE, kind, utterance, f"{utterance.name}: {reason}.")
        return fits

    @cached_property
    def _config(self) -> Config:
        return self.files.config(self.model.config if self.model else None)

    def _script(self) -> Path:
        if self.files.script or not self._data:
            return Path(str(self.files.script))
        return self._data.feature_script if self._data.has_features() else self._data.audio_script

    def _listed(self, script: Path, strict: bool) -> dict[Utterance, Place]:
        """Feature files may share a name, as in HTK, where the labels' patterns tell their folders apart."""
        places: dict[Utterance, Place] = {}
        lines: dict[str, int] = {}
        for line, utterance in read_numbered_script(script):
            places.setdefault(utterance, (script, line))
            if utterance.name in lines:
                message = f'the name "{utterance.name}" is also on line {lines[utterance.name]}. Rename or remove one.'
                severity = Severity.ERROR if strict else Severity.WARNING
                self.faults.append(Fault(severity, "doubled_name", (script, line), message, [utterance]))
            lines.setdefault(utterance.name, line)
        return places

    def _as_read(self, places: dict[Utterance, Place]) -> dict[Utterance, Place]:
        """A pass may take a channel that the list does not name, or the audio of stale features."""
        if self.files.shard or places.keys() == set(self.utterances):
            return places
        by_name = {utterance.name: place for utterance, place in places.items()}
        return {u: places.get(u) or by_name.get(u.name, (self._script(), None)) for u in self.utterances}

    def _find_transcripts(self) -> None:
        store = self._labels()
        for utterance in self.places:
            try:
                transcript = store.find(utterance)
            except InputError as error:
                self._add(Severity.UNUSABLE, "no_transcript", utterance, str(error))
                continue
            if transcript is None:
                message = f"{store.path} has no transcript for {utterance.name}. Add one, or remove the line."
                self._add(Severity.UNUSABLE, "no_transcript", utterance, message)
                continue
            self.transcripts[utterance] = transcript
            if not transcript.labels:
                message = f"the transcript of {utterance.name} is empty. Add its words, unless it is silence."
                self._add(Severity.WARNING, "empty_transcript", utterance, message)

    def _labels(self) -> LabelStore:
        paths = self.files.labels or ([self._data.label_path] if self._data else [])
        if not all(path.is_file() for path in paths):
            return self._data.labels() if self._data and not self.files.labels else read_labels(paths)
        definitions = [definition for path in paths for definition in read_mlf(path)]
        self.faults += doubled_entries(definitions)
        return LabelStore(definitions, ", ".join(map(str, paths)))

    def _examine_audio_of_features(self, data: DataDirectory) -> None:
        if data.audio_script.exists():
            places = self._listed(data.audio_script, strict=True)
            self._judge_files(self._read(places), places)

    def _read(self, places: Mapping[Utterance, Place]) -> dict[Utterance, Finding]:
        if not places:
            return {}
        features = FeaturePipeline(self._config)
        batches = ordered_batches(
            lambda batch: [finding for finding, _ in examine_all(features, batch)],
            list(places),
            self._runner.threads,
            "Checking",
        )
        return dict(zip(places, chain.from_iterable(batches), strict=True))

    def _judge_files(self, findings: Mapping[Utterance, Finding], places: Mapping[Utterance, Place]) -> None:
        for utterance, finding in findings.items():
            self.faults += file_faults(utterance, finding, places[utterance])
        if any(finding.rate for finding in findings.values()):
            self.faults += rate_faults(findings, places, sample_rate(self._config))

    def _length_faults(self, utterance: Utterance, frames: int, seconds: float) -> Iterator[Fault]:
        """A model's own HMMs say how short is too short, when the utterance is aligned."""
        needed = self.wording.fewest_frames(utterance) if self.wording and not self.model else 1
        if frames < needed:
            message = (
                f"{utterance.name} is too short for its transcript, with {frames} frames where at least {needed} "
                "are needed. Check that the two belong together."
            )
            yield Fault(Severity.UNUSABLE, "too_short", self.places[utterance], message, [utterance])
        elif seconds > LONGEST_TO_TRAIN and not self.model:
            message = (
                f"{utterance.name} lasts {seconds:.0f} s, so training must first find its sentences. "
                "It is quicker and surer to mark them in a TextGrid, or in Kaldi's segments."
            )
            yield Fault(Severity.WARNING, "long", self.places[utterance], message, [utterance])

    def _add(self, severity: Severity, kind: str, utterance: Utterance, message: str) -> None:
        self.faults.append(Fault(severity, kind, self.places[utterance], message, [utterance]))

    @contextmanager
    def _noting(self) -> Iterator[None]:
        """A file that cannot be read ends only the checks that need it."""
        try:
            yield
        except InputError as error:
            if (fault := Fault.of(error)) not in self.faults:
                self.faults.append(fault)
