"""The one guard over a command's files. Before any work it refuses an output that would cost the user a file, and
it holds the outputs against a second writer."""

import errno
import functools
import logging
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.drafts import unwritable
from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.lock import exclusive
from robustam_cli.base.output import destination, is_stream, write_bytes
from robustam_cli.base.protection import Files, Protection, check_unprotected, lost, own_folder, protecting
from robustam_cli.corpus.io.script import parse_entry, read_script
from robustam_cli.corpus.utterance import Utterance

log = logging.getLogger(__name__)

MODEL_FILES = (
    *("macros", "hmmdefs", "hmmlist", "config", "trees", "priors", "growth", "sizing", "stats", "normalised"),
    *("normaliser", "recipe", "pronunciations", "origin", "boundaries", "shares", "contexts", "_all.xform"),
)
DATA_FILES = (
    "audio.scp",
    "feats.scp",
    "words.mlf",
    "utt2spk",
    "segments",
    "tiers",
    "typed",
    "utt2uniq",
    "reco2file_and_channel",
)
# What any folder that is given as an input may be read for.
MEMBERS = (
    *MODEL_FILES,
    *(f"sat/{name}" for name in MODEL_FILES),
    "tuning",
    *DATA_FILES,
    "made-from",
    "wav.scp",
    "text",
)
SPEAKERS_FILES = (
    "*.xform",
    "*.base",
    "*.tree",
    *(f"*/{name}" for name in ("macros", "hmmdefs", "normalised")),
)
HEAD = 1024  # bytes


class Output(NamedTuple):
    path: Path
    members: Sequence[str] | None = None  # Of a folder: the names or patterns of what is replaced there.
    updated: bool = False  # It is read, too, and so may lie in a folder that is an input.
    locked: bool = True  # Not if several runs may write there side by side, each its own files.
    check: Callable[[Path], None] | None = None  # raises if what is there now is something else
    revised: bool = (
        False  # A model that may take the place of the one that it is made from, which is then kept.
    )


@contextmanager
def guarding(
    inputs: Sequence[Path], outputs: Sequence[Output], scripts: Sequence[Path] = ()
) -> Iterator[None]:
    """`inputs` are the files and folders that the command line names, and `scripts` those of them that list more."""
    outputs = [output for output in outputs if output.members is not None or not is_stream(output.path)]
    _check_places(outputs)
    files = [output for output in outputs if output.members is None]
    given = [path for path in inputs if path.is_dir()]
    at_risk = [(output, path) for output in outputs for path in _existing(output)]
    beside = [path.parent / "tuning" for path in inputs]  # An MMF's
    named, known = (
        Files(inputs),
        Files([*inputs, *beside, *(_members(given, bool(at_risk)) if outputs else ())]),
    )
    listed = Files([*_listed(scripts, given)] if any(_may_be_listed(output.path) for output in files) else ())
    revised: dict[Path, list[Path]] = {}
    for output, path in at_risk:
        if output.updated and output.members is not None:
            continue
        if clash := (named if output.updated else known).find(path) or listed.find(path):
            if not (output.revised and _holds(output.path, clash)):
                raise lost(path, clash)
            revised[output.path] = [path for own, path in at_risk if own is output]
    for output in files:
        refuse_recording(output.path)
    for output in outputs:
        if output.check:
            output.check(output.path)
    updated = Files([path for output, path in at_risk if output.updated or output.path in revised])
    with ExitStack() as stack:
        stack.enter_context(
            protecting(Protection(known, Files([o.path for o in files if not o.updated]), updated))
        )
        for output in outputs:
            if output.locked:
                stack.enter_context(exclusive(output.path, inside=False))
            if output.members:
                own_folder(output.path)
        for folder, paths in revised.items():
            stack.enter_context(_keeping(folder, paths))
        yield


def _holds(model: Path, path: str | Path) -> bool:
    """Whether it is that model's own file, and not another's that a link there leads to."""
    return (model / "hmmdefs").exists() and Path(path).resolve().is_relative_to(model.resolve())


@contextmanager
def _keeping(folder: Path, paths: Sequence[Path]) -> Iterator[None]:
    """The files stay under FOLDER.old/N if the block replaces any. Hard links make that cost no copy."""
    shelf = Path(f"{folder.resolve()}.old")
    kept = next(place for number in count(1) if not (place := shelf / str(number)).exists())
    before = [os.stat(path) for path in paths]
    try:
        for path in paths:
            (copy := kept / path.relative_to(folder)).parent.mkdir(parents=True, exist_ok=True)
            try:
                os.link(path.resolve(), copy)
            except OSError:
                write_bytes(copy, path.read_bytes())
        yield
    finally:
        if all(
            path.exists() and os.path.samestat(old, path.stat())
            for path, old in zip(paths, before, strict=True)
        ):
            import shutil

            shutil.rmtree(kept, ignore_errors=True)
            with suppress(OSError):
                shelf.rmdir()
        else:
            log.warning("%s was also an input. Its old files are kept in %s.", folder, kept)


def check_targets(paths: Sequence[str], originals: Sequence[Utterance], of_audio: bool = False) -> None:
    """For the many files that a list names. With `of_audio`, a recording may be copied over another."""
    resolve = functools.cache(os.path.realpath)

    def place(path: str) -> str:
        folder, name = os.path.split(path)
        return f"{resolve(folder)}/{name}"

    targets = [place(path) for path in paths]
    if twice := doubled(targets):
        raise InputError(f"more than one source would be written to {twice}. Give each its own target.")
    existing = list(filter(os.path.isfile, paths))
    sources = Files({original.path for original in originals} if existing else ())
    clashes = {place(original.path) for original in originals}.intersection(targets)
    if clashes := clashes or set(filter(sources.find, existing)):
        raise InputError(
            f"features would replace their source {listing(sorted(clashes))}. Choose another target."
        )
    for path in existing:
        check_unprotected(path, os.stat(path))
        if not of_audio:
            refuse_recording(path)


def doubled(names: Sequence[str]) -> str:
    return listing([name for name, count in Counter(names).items() if count > 1])


def refuse_recording(path: str | Path) -> None:
    """No command makes one again, so none may take its place, whether it is an input or not."""
    if is_recording(path):
        raise InputError("is a recording, which would be lost. Choose another output, or remove it.", path)


def is_recording(path: str | Path) -> bool:
    if not (head := _head(path)):
        return False
    from robustam_cli.corpus.io.signatures import AUDIO_EXTENSIONS, has_audio_signature

    if has_audio_signature(head):
        return True
    if os.fspath(path).rpartition(".")[2].lower() not in AUDIO_EXTENSIONS:
        return False
    from robustam_cli.features.io.parameters import find_header

    header = find_header(Path(path).read_bytes())
    return header is None or header.is_waveform or header.file_size != os.path.getsize(path)


def _head(path: str | Path) -> bytes:
    with suppress(OSError, ValueError):
        if os.path.isfile(path):
            with open(path, "rb", buffering=0) as file:
                return file.read(HEAD)
    return b""


def _may_be_listed(path: Path) -> bool:
    """Whether it could be one of the very many files that a script lists. No text is, and no accumulator."""
    if b"\0" not in _head(path):
        return False
    from robustam_cli.hmm.io.accumulator import is_accumulator

    return not (path.suffix == ".acc" and is_accumulator(path))


def _check_places(outputs: Sequence[Output]) -> None:
    taken: set[str] = set()
    for output in outputs:
        try:
            if output.members is None:
                destination(output.path)
            elif output.path.exists() and not output.path.is_dir():
                raise InputError(
                    "is a file, but this output is a folder. Choose another output.", output.path
                )
            elif output.path.exists() and not os.access(output.path, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        except OSError as error:
            raise unwritable(output.path, error) from error
        if (real := os.path.realpath(output.path)) in taken:
            raise InputError("is named for two outputs. Give each its own.", output.path)
        taken.add(real)
    for output in outputs:
        for member in (output.path / name for name in output.members or () if "*" not in name):
            if len(taken) > 1 and os.path.realpath(member) in taken:
                raise InputError("is named for two outputs. Give each its own.", member)


def _existing(output: Output) -> Iterator[Path]:
    if output.members is None:
        yield from filter(os.path.isfile, [output.path])
    elif output.path.is_dir():
        yield from filter(os.path.isfile, _expanded(output.path, output.members))


def _expanded(folder: Path, names: Iterable[str]) -> Iterator[Path]:
    return (path for name in names for path in (folder.glob(name) if "*" in name else [folder / name]))


def _members(folders: Sequence[Path], in_full: bool) -> Iterator[Path]:
    for folder in folders:
        yield from _expanded(folder, MEMBERS)
        # To search a corpus's folder could take long.
        if in_full and not (folder / "audio.scp").exists() and not (folder / "hmmdefs").exists():
            yield from _expanded(folder, SPEAKERS_FILES)


def _listed(scripts: Sequence[Path], folders: Sequence[Path]) -> Iterator[str]:
    lists = [*scripts, *(folder / name for folder in folders for name in DATA_FILES[:2])]
    for script in filter(os.path.isfile, lists):  # A pipe can be read only once.
        with suppress(InputError):  # The command will say so.
            yield from (utterance.path for utterance in read_script(script))


def path_of(entry: str) -> Path:
    """The file in a word of the command line that may have a name and a span, as a script's lines may."""
    try:
        return Path(parse_entry(entry).path if entry else entry)
    except InputError:
        return Path(entry)
