"""The output folder, and its record of what was made from what."""

from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.output import write_text
from robustam_cli.base.versioned import format_versioned, read_versioned

FORMAT, VERSION = "robustam textgrids", 1
TABLE, REPORT, MODEL = "alignments.csv", "report.html", "model"


@dataclass
class Record:
    """All but the guesses are digests."""

    corpus: str = ""  # of the folder's files, and of how they were read
    guesser: str = ""
    guesses: dict[str, str] = field(default_factory=dict)  # each word's lines, before any correction
    base: str = ""  # the model that was adapted
    phones: list[str] = field(default_factory=list)  # that the model knows
    learnt: list[str] = field(default_factory=list)  # the utterances that it was made from
    aligned: dict[str, str] = field(default_factory=dict)  # by recording


class Place:
    def __init__(self, folder: Path) -> None:
        self.folder, self.work = folder, folder / ".robustam"
        self.table, self.report = folder / TABLE, folder / REPORT
        self.model, self.guessed = folder / MODEL, folder / "guessed.dict"
        self.data, self.dictionary, self.rows = self.work / "data", self.work / "dict", self.work / "rows.csv"
        self._path, self.record = self.work / "record", Record()
        if self._path.exists():
            with suppress(InputError, TypeError, KeyError):  # Then all is done again.
                self.record = Record(**read_versioned(self._path, FORMAT, VERSION)["record"])
        elif held := [path for path in (self.table, self.report, self.model, self.guessed) if path.exists()]:
            raise InputError(
                "was not written by this command, and would be lost. Choose another output.", held[0]
            )

    def save(self) -> None:
        write_text(self._path, format_versioned(FORMAT, VERSION, record=asdict(self.record)))
