"""Where HTK's tools look for labels (-I -L -X), and where they put them (-i -l)."""

from collections.abc import Iterable, Sequence

from robustam_cli.errors import InputError
from robustam_cli.formats.label_file import format_labels, read_label_file
from robustam_cli.formats.labels import read_labels
from robustam_cli.formats.mlf import write_patterns
from robustam_cli.formats.output import write_text
from robustam_cli.formats.script import is_file, split_file_name
from robustam_cli.htk.call import Call
from robustam_cli.model.utterance import Label, Transcript, Utterance


def file_name(logical: str, folder: str | None, extension: str | None) -> str:
    """`logical` in another folder and with another extension, where these are given."""
    old_folder, stem, old_extension = split_file_name(logical)
    place = old_folder if folder is None else folder.rstrip("/") + "/" if folder else ""
    extension = old_extension if extension is None else extension
    return f"{place}{stem}.{extension}" if extension else place + stem


class LabelFinder:
    """Looks in the MLFs of -I, then on the disk."""

    def __init__(self, call: Call) -> None:
        self._call = call
        self._store = read_labels(call.paths("I"))
        self._folder, self._extension = call.value("L"), call.value("X", "lab")

    def of(self, utterance: Utterance) -> Transcript:
        """The labels of a data file."""
        return self.named(file_name(utterance.logical, self._folder, self._extension))

    def named(self, name: str) -> Transcript:
        transcript = self._store.find_file(name)
        if transcript is None and not is_file(name):
            where = (
                f"no pattern in {self._store.path} matches it" if self._call.has("I") else "no MLF is given"
            )
            raise InputError(f"there is no such label file, and {where}. Check -I, -L and -X.", name)
        return read_label_file(name) if transcript is None else transcript


def save_labels(entries: Iterable[tuple[str, Sequence[Label]]], mlf: str | None) -> None:
    """Write each transcript under its file name: into `mlf`, or else as a file of its own."""
    if mlf is not None:
        write_patterns(mlf, entries)
        return
    for name, labels in entries:
        if name.startswith("*/"):
            raise InputError("-l '*' names no folder. Give an MLF with -i, or a folder with -l.")
        write_text(name, format_labels(labels))
