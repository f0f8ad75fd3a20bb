"""Finding an utterance's transcript in MLFs and folders of label files."""

import functools
import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.patterns import compile_patterns
from robustam_cli.base.text import composed, spellings
from robustam_cli.corpus.io.label_file import read_label_file
from robustam_cli.corpus.io.mlf import Definition, Search, read_mlf, write_mlf
from robustam_cli.corpus.io.script import is_file, split_file_name, utterance_of
from robustam_cli.corpus.utterance import Transcript, Utterance

__all__ = ["LabelStore", "read_labels", "write_mlf"]

log = logging.getLogger(__name__)

EXTENSIONS = ("lab", "rec")
ANY_FOLDER = ""


class LabelStore:
    """Definitions in the order given; the first that matches a name wins.

    Of the usual entry, "*/name.lab", only the transcript is kept if its name is `wanted`. That halves the memory.
    """

    def __init__(
        self, definitions: Iterable[Definition], path: str = "the labels", wanted: Iterable[str] = ()
    ) -> None:
        self.path = path
        self._usual: dict[str, Transcript | None] = dict.fromkeys(wanted)
        self._definitions: list[Definition] = []  # all the others
        self._literal: dict[tuple[str, str, str], int] = {}  # by folder, stem and extension
        self._wild: dict[str, list[int]] = {}  # by what follows the last wildcard
        doubled, unrivalled = [], True  # until a definition could match the names of later ones
        for definition in definitions:
            key, index = _literal_key(definition), len(self._definitions)
            is_usual = key is not None and key[::2] == (ANY_FOLDER, "lab")
            unrivalled &= is_usual
            if key is None:
                self._wild.setdefault(re.split(r"[*?]", definition.pattern)[-1], []).append(index)
            elif key in self._literal or (is_usual and self._usual.get(key[1])):
                doubled.append(f"{key[1]} ({definition.path}:{definition.line})")
            elif unrivalled and key[1] in self._usual and isinstance(definition.target, Transcript):
                self._usual[key[1]] = definition.target
                continue
            else:
                self._literal[key] = index
            self._definitions.append(definition)
        self._ending_lengths = {len(ending) for ending in self._wild}
        if doubled:
            log.warning("These have more than one entry, and only the first is used: %s.", listing(doubled))
        self._extensions = dict.fromkeys([*EXTENSIONS, *(key[2] for key in self._literal)])

    def usual(self, name: str) -> Transcript | None:
        """The entry "*/name.lab" of a name that was wanted, if no other comes before it."""
        return self._usual.get(name)

    def find(self, utterance: Utterance, extension: str = "lab") -> Transcript | None:
        """The labels of this extension or, failing those, of another, so hypotheses can serve as labels."""
        if extension == "lab" and (usual := self.usual(utterance.name)):
            return usual
        folder = split_file_name(utterance.logical)[0]
        for choice in (extension, *(other for other in self._extensions if other != extension)):
            if (transcript := self._find(folder, utterance.name, choice)) is not None:
                return transcript
        return self._only_entries.get(utterance.name) if folder == "*/" else None

    @functools.cached_property
    def _only_entries(self) -> dict[str, Transcript]:
        """For a hypothesis, which names no folder: the transcripts whose names no other folder has."""
        entries = self.entries()
        counts = Counter(utterance.name for utterance, _ in entries)
        return {
            utterance.name: transcript for utterance, transcript in entries if counts[utterance.name] == 1
        }

    def find_file(self, name: str) -> Transcript | None:
        """The labels that stand for exactly this file, as HTK finds them."""
        folder, stem, extension = split_file_name(name)
        return self._find(folder, composed(stem), extension)

    def entries(self) -> list[tuple[Utterance, Transcript]]:
        """Each transcript that belongs to one file. A wildcard in a file's name names no utterance."""
        found: dict[tuple[str, str], tuple[Utterance, Transcript]] = {}
        usual = (Definition(f"*/{name}.lab", own, own.path) for name, own in self._usual.items() if own)
        for definition in chain(usual, self._definitions):
            for logical, transcript in _members(definition):
                utterance = utterance_of(logical)
                folder = split_file_name(logical)[0].removeprefix("*/")
                found.setdefault((folder, utterance.name), (utterance, transcript))
        return list(found.values())

    def by_name(self) -> dict[str, Transcript]:
        transcripts: dict[str, Transcript] = {}
        for utterance, transcript in self.entries():
            if transcripts.setdefault(utterance.name, transcript).labels != transcript.labels:
                raise InputError(
                    f'"{utterance.name}" has different transcripts in different folders. '
                    "Give each utterance a name of its own.",
                    transcript.path,
                    transcript.lines[0] if transcript.lines else None,
                )
        return transcripts

    def _find(self, folder: str, stem: str, extension: str) -> Transcript | None:
        if extension == "lab" and (usual := self.usual(stem)):
            return usual
        keys = ((ANY_FOLDER, stem, extension), (composed(folder), stem, extension))
        matches = [self._literal[key] for key in keys if key in self._literal]
        file = f"{stem}.{extension}"
        if self._wild:
            names = [composed(folder) + file] if folder else [file, f"/{file}"]
            matches += {index for name in names for index in self._wild_matches(name)}
        for index in sorted(matches):
            target = self._definitions[index].target
            transcript = _search(target, folder, file) if isinstance(target, Search) else target
            if transcript is not None:
                return transcript
        return None

    def _wild_matches(self, name: str) -> Iterator[int]:
        for length in self._ending_lengths:
            for index in self._wild.get(name[max(len(name) - length, 0) :], ()):
                if _expression(self._definitions[index].pattern).fullmatch(name):
                    yield index


def read_labels(sources: Sequence[str | Path], wanted: Iterable[str] = ()) -> LabelStore:
    """Each source is an MLF or a folder of label files. `wanted` names utterances that will be looked up."""

    def definitions(source: str) -> Iterable[Definition]:
        if Path(source).is_dir():
            return [Definition("*", Search(source, nested=True), source)]
        return read_mlf(source)

    names = [*map(str, sources)]
    return LabelStore(chain.from_iterable(map(definitions, names)), ", ".join(names), wanted)


@functools.cache
def _expression(pattern: str) -> re.Pattern[str]:
    return compile_patterns([pattern])


def _literal_key(definition: Definition) -> tuple[str, str, str] | None:
    name = definition.pattern.removeprefix("*/")
    wild = "*" in name or "?" in name or ("/" in name and name != definition.pattern)
    return None if wild or isinstance(definition.target, Search) else split_file_name(name)


def _search(search: Search, folder: str, file: str) -> Transcript | None:
    parents = [part for part in folder.split("/") if part not in ("", "..")] if search.nested else []
    for depth in range(len(parents), -1, -1):
        for spelling in spellings(file):
            if is_file(path := "/".join([search.folder, *parents[depth:], spelling])):
                return read_label_file(path)
    return None


def _members(definition: Definition) -> Iterator[tuple[str, Transcript]]:
    """The logical names that a definition spells out, with their transcripts."""
    target = definition.target
    if isinstance(target, Search):
        pattern = _expression(definition.pattern)
        files = Path(target.folder).rglob if target.nested else Path(target.folder).glob
        for extension in EXTENSIONS:
            for file in sorted(files(f"[!.]*.{extension}")):
                if pattern.fullmatch(composed(str(file))):
                    yield f"*/{file.relative_to(target.folder)}", read_label_file(file)
    elif not {"*", "?"} & set(split_file_name(definition.pattern)[1]):
        yield definition.pattern, target
