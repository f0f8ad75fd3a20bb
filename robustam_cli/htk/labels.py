"""Where HTK's tools look for labels (-I -L -X), and where they put them (-i -l)."""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.base.names import as_file_name, escape_in_list, octal
from robustam_cli.base.output import write_text
from robustam_cli.base.text import read_text
from robustam_cli.corpus.io.label_file import (
    ALTERNATIVE,
    format_labels,
    from_timit,
    parse_label_file,
    read_label_file,
)
from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.corpus.io.mlf import HEADER, Search, format_entry, parse_mlf, write_entries
from robustam_cli.corpus.io.script import is_file, split_file_name
from robustam_cli.corpus.io.speakers import speaker_from_mask
from robustam_cli.corpus.utterance import Label, Transcript, Utterance
from robustam_cli.htk.call import Call
from robustam_cli.htk.editing.labels import count_levels, only_level, strip_contexts

Saved = tuple[str, *tuple[Sequence[Label], ...]]  # a file name, then one or more alternatives


def file_name(logical: str, folder: str | None, extension: str | None) -> str:
    """`logical` in another folder and with another extension, where these are given."""
    old_folder, stem, old_extension = split_file_name(logical)
    place = old_folder if folder is None else folder.rstrip("/") + "/" if folder else ""
    extension = old_extension if extension is None else extension
    return f"{place}{stem}.{extension}" if extension else place + stem


def masked(call: Call, key: str, logical: str) -> str:
    """The part of a file's name that the mask of this setting picks, or all of it if there is none."""
    if not (mask := call.config.text(key, None, call.module)):
        return logical
    if not (part := speaker_from_mask(mask, logical)):
        raise call.config.error(
            key, f"does not match {logical}. Give one that fits its whole name.", call.module
        )
    return part


def named_after(name: str) -> str:
    """The file of an HMM or a speaker: the name itself, as in HTK, unless that would be a path."""
    return as_file_name(name) if "/" in name or "\0" in name or name in (".", "..") else name


class LabelFinder:
    """Looks in the MLFs of -I, then on the disk."""

    def __init__(self, call: Call, wanted: Iterable[Utterance] = ()) -> None:
        """The labels of the data files that are `wanted` are found sooner."""
        self._call = call
        self._store = read_labels(call.paths("I"), (utterance.name for utterance in wanted))
        self._folder, self._extension = call.value("L"), call.value("X", "lab")
        self._is_usual = self._extension == "lab" and not call.config.text("LABFILEMASK", None, call.module)
        config, modules = call.config, ("HLABEL", call.module)
        self._alternative = config.integer("TRANSALT", 0, modules)
        self._level = config.integer("TRANSLEV", 0, modules)
        self._strips = config.flag("STRIPTRIPHONES", False, modules)
        self._is_timit = config.text("SOURCELABEL", "HTK", modules).upper() == "TIMIT"

    def of(self, utterance: Utterance) -> Transcript:
        """The labels of a data file."""
        if self._is_usual and (usual := self._store.usual(utterance.name)):
            return self._as_configured(usual)
        return self.named(
            file_name(masked(self._call, "LABFILEMASK", utterance.logical), self._folder, self._extension)
        )

    def named(self, name: str) -> Transcript:
        transcript = self._store.find_file(name)
        if transcript is None and not is_file(name):
            where = (
                f"no pattern in {self._store.path} matches it" if self._call.has("I") else "no MLF is given"
            )
            raise InputError(f"there is no such label file, and {where}. Check -I, -L and -X.", name)
        return self._as_configured(read_label_file(name) if transcript is None else transcript)

    def of_arguments(self, as_outputs: bool = False) -> Iterator[tuple[str, Transcript]]:
        """Each label file that the call lists, and each entry of each MLF that it lists, with its name.

        If files will be written under these names, an MLF may not lead out of the working folder.
        """
        for name in (file.path for file in self._call.files):
            text = read_text(name) if Path(name).exists() else None
            if text is not None and text.lstrip().startswith(HEADER):
                yield from self._entries(text, name, as_outputs)
            elif text is None or self._store.find_file(name) is not None:
                yield name, self.named(name)
            else:
                yield name, self._as_configured(parse_label_file(text, name))

    def _entries(self, text: str, path: str, as_outputs: bool) -> Iterator[tuple[str, Transcript]]:
        for pattern, target, _, line in parse_mlf(text, path):
            if isinstance(target, Search):
                raise InputError(
                    "names a folder, not labels. Give this MLF with -I, and list the files.", path, line
                )
            name = pattern.removeprefix("*/")
            if as_outputs and (name.startswith("/") or ".." in name.split("/")):
                raise InputError(
                    f"{pattern} would be written outside the working folder. Give a folder with -l, or an MLF with -i.",
                    path,
                    line,
                )
            yield name, self._as_configured(target)

    def _as_configured(self, transcript: Transcript) -> Transcript:
        if not (self._alternative or self._level or self._strips or self._is_timit):
            return transcript
        alternatives: list[Sequence[Label]] = [transcript.labels, *transcript.alternatives]
        if self._alternative:
            if not 0 < self._alternative <= len(alternatives):
                raise InputError(
                    f"has no alternative {self._alternative}. Correct TRANSALT.", *transcript.place(0)
                )
            alternatives = [alternatives[self._alternative - 1]]
        if self._level:
            if alternatives[0] and not 0 < self._level <= count_levels(alternatives[0]):
                raise InputError(f"has no level {self._level}. Correct TRANSLEV.", *transcript.place(0))
            alternatives = [only_level(labels, self._level) for labels in alternatives]
        for wanted, edit in ((self._strips, strip_contexts), (self._is_timit, from_timit)):
            alternatives = [*map(edit, alternatives)] if wanted else alternatives
        first, *others = map(tuple, alternatives)
        lines = transcript.lines if self._alternative < 2 and self._level < 2 else ()
        return Transcript(first, transcript.path, lines, tuple(others))


def save_labels(entries: Iterable[Saved], mlf: str | None, config: Config) -> None:
    """Write each transcript under its file name: into `mlf`, or else as a file of its own."""
    save_lines(((name, format_alternatives(alternatives)) for name, *alternatives in entries), mlf, config)


def format_alternatives(alternatives: Iterable[Sequence[Label]]) -> str:
    return f"{ALTERNATIVE}\n".join(format_labels(_with_even_scores(labels)) for labels in alternatives)


def save_lines(texts: Iterable[tuple[str, str]], mlf: str | None, config: Config) -> None:
    encode = _encoder(config)
    if mlf is not None:
        write_entries(mlf, (encode(format_entry(name, text)) for name, text in texts))
        return
    for name, text in texts:
        if name.startswith("*/"):
            raise InputError("-l '*' names no folder. Give an MLF with -i, or a folder with -l.")
        if "\0" in name:
            raise InputError("is not a file name. Correct the entry, or give an MLF with -i.", repr(name))
        write_text(name, encode(text))


def speller(config: Config) -> Callable[[str], str]:
    """Writes a name as HTK does in a dictionary or a list."""
    encode = _encoder(config)
    return functools.cache(lambda name: encode(escape_in_list(name)))


def _encoder(config: Config) -> Callable[[str], str]:
    return str if config.flag("NONUMESCAPES", False) else octal


def _with_even_scores(labels: Sequence[Label]) -> Sequence[Label]:
    """HTK gives a score to every label of a level or, if all are zero, to none."""
    if all(label.score is None and not label.levels for label in labels):
        return labels
    rows = [((label.name, label.score), *label.levels) for label in labels]
    scored = {level for row in rows for level, (_, score) in enumerate(row) if score}
    evened = [
        [(name, score or 0.0 if level in scored else None) for level, (name, score) in enumerate(row)]
        for row in rows
    ]
    return [
        label._replace(score=row[0][1], levels=tuple(row[1:]))
        for label, row in zip(labels, evened, strict=True)
    ]
