"""The options that name the references which hypotheses are scored against."""

from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import click

from robustam_cli.commands import options
from robustam_cli.commands.options import Given

if TYPE_CHECKING:
    from robustam_cli.corpus.io.labels import LabelStore
    from robustam_cli.scoring.evaluation import Evaluation


@dataclass(frozen=True)
class References:
    labels: tuple[Path, ...]
    data: Path | None
    speakers: Path | None
    speaker_mask: str | None
    ignore_case: bool

    @cached_property
    def store(self) -> "LabelStore":
        from robustam_cli.corpus.directory import DataDirectory
        from robustam_cli.corpus.io.labels import read_labels

        if bool(self.labels) == bool(self.data):
            raise click.UsageError("Give the references with either -I or --data.")
        return DataDirectory(self.data).labels() if self.data else read_labels(self.labels)

    def evaluate(self, hypotheses: Path) -> "Evaluation":
        from robustam_cli.scoring.evaluation import evaluate

        return evaluate(self.store, hypotheses, self.ignore_case)

    def speakers_of(self, evaluation: "Evaluation") -> dict[str, str]:
        """Empty if nothing names them."""
        from robustam_cli.corpus.directory import DataDirectory
        from robustam_cli.corpus.io.speakers import assign_speakers

        if self.speakers or self.speaker_mask:
            return assign_speakers(evaluation.utterances, self.speakers, self.speaker_mask)
        return DataDirectory(self.data).speakers() if self.data else {}


def references_of(given: Given) -> References:
    options.check_speakers(given["speakers"], given["speaker_mask"])
    return References(**{field.name: given[field.name] for field in fields(References)})


references = options.group(
    options.labels,
    options.data,
    options.speakers,
    click.option("--ignore-case", is_flag=True, help="Count words that differ only in case as equal."),
)
