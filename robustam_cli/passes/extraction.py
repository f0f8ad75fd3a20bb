"""Turning each utterance of a corpus into a parameter file."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.config import Config, format_config
from robustam_cli.base.output import batched, remove
from robustam_cli.base.parallel import ordered_batches
from robustam_cli.corpus.io.script import utterance_of
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.features.finding import Finding, examine_all
from robustam_cli.features.io.writers import Writer, like_hcopy
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.passes.outcome import Outcome
from robustam_cli.passes.runner import Job, Runner

TOO_SHORT = "is too short to give one frame. Remove it, or record it again."


class Extracted(NamedTuple):
    finding: Finding
    written: Utterance | None  # where its features are, as a script names them


@dataclass(frozen=True, eq=False)
class Extraction(Job[Outcome[Extracted]]):
    """Each utterance's logical name is the file to write. One that cannot be read is skipped."""

    title = "feats"

    features: FeaturePipeline
    config: Config  # which says how to write
    as_hcopy: bool = False
    archive: str | None = None  # If there is one, all go to a few large files, named after this path.
    outdated: Path | None = None  # a script that would list a mixture, once one old file is replaced
    last_made: Path | None = None  # a file that changes if another run replaces our finished shards' features
    levels: bool = False  # whether to measure the samples

    def run(self, runner: Runner) -> Iterator[tuple[int, Outcome[Extracted]]]:
        write = (like_hcopy if self.as_hcopy else Writer)(self.config)
        withdraw = cache(lambda: remove(self.outdated) if self.outdated else None)

        def outcome_of(
            utterance: Utterance, finding: Finding, features: Features | None
        ) -> Outcome[Extracted]:
            if not (features and finding.frames):
                reason = finding.error or f"{utterance.path}: {TOO_SHORT}"
                return Outcome(utterance, Extracted(finding, None), reason=reason)
            if self.archive:
                return Outcome(utterance, Extracted(finding, None), finding.frames, features=features)
            return Outcome(utterance, Extracted(finding, utterance_of(utterance.logical)), finding.frames)

        def convert(batch: Sequence[Utterance]) -> list[Outcome[Extracted]]:
            read = list(zip(batch, examine_all(self.features, batch, self.levels), strict=True))
            files = [(u.logical, features) for u, (finding, features) in read if features and finding.frames]
            if files and not self.archive:
                withdraw()
                write.write_all(files)
            return [outcome_of(utterance, *found) for utterance, found in read]

        outcomes = chain.from_iterable(
            ordered_batches(convert, self.corpus.utterances, runner.threads, "features")
        )
        with batched():
            return enumerate(list(self._archived(outcomes) if self.archive else outcomes))

    def reads(self) -> Sequence[Path]:
        return [self.last_made] if self.last_made else []

    def _archived(self, outcomes: Iterable[Outcome[Extracted]]) -> Iterator[Outcome[Extracted]]:
        """An archive is named after all that went into it, so no old script's spans ever point into a new one."""
        from robustam_cli.base.plain import key_of, stamps
        from robustam_cli.features.io.archive import write_archives

        audio, seen = self.corpus.utterances, list[Outcome[Extracted]]()
        key = key_of(format_config(self.config), audio, stamps(utterance.path for utterance in audio))[:12]
        stem, _, extension = str(self.archive).rpartition(".")

        def entries() -> Iterator[tuple[str, Features]]:
            for outcome in outcomes:
                seen.append(replace(outcome, features=None))
                if outcome.features:
                    yield outcome.utterance.name, outcome.features

        places = iter([*write_archives(entries(), lambda n: f"{stem}-{key}-{n}.{extension}", extension)])
        for outcome in seen:
            assert outcome.result
            written = None if outcome.reason else next(places)
            yield replace(outcome, result=outcome.result._replace(written=written))
