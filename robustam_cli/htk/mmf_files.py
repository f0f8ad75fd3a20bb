"""A model that is spread over files, and goes back to them macro by macro, as with HTK's tools."""

from collections.abc import Mapping
from pathlib import Path

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.mmf_parser import Definitions, Parser
from robustam_cli.hmm.io.mmf_tokens import Spelling
from robustam_cli.hmm.io.mmf_writer import Writer

Origins = Mapping[tuple[str, str], Path]  # the file of each macro, by its letter and name

USERS = {"u": "msh", "v": "msh", "m": "sh", "w": "sh", "t": "h", "s": "h"}  # the macros that may use each


def read_own_file(defined: Definitions, name: str, path: Path) -> None:
    """Add the HMM `name` from a file that holds only it, under any name or none."""
    hmms, known = defined.macros["h"], len(defined.macros["h"])
    Parser(path, defined).parse()
    if name in hmms:
        return
    if len(hmms) != known + 1:
        raise InputError(f'does not define the HMM "{name}". Give its MMF with -H.', path)
    other, hmms[name] = hmms.popitem()
    defined.origins["h", name] = defined.origins.pop(("h", other))


def format_files(
    model: HmmSet, origins: Origins, files: list[Path], binary: bool, spare: Path | None = None
) -> dict[Path, bytes]:
    """The new contents of `files`, which are in the order of loading, and of any other file in `origins`.

    A new macro joins the first of `files` that might use it, a new HMM the last that has any, and else `spare`.
    """
    writer = Writer(model, binary)
    letters: dict[Path, set[str]] = {path: set() for path in files}
    for (letter, _), path in origins.items():
        letters.get(path, set()).add(letter)
    spare = spare or files[-1]
    homes = {
        letter: next((path for path in files if letters[path] & set(users)), spare)
        for letter, users in USERS.items()
    }
    homes["h"] = next((path for path in reversed(files) if "h" in letters[path]), spare)
    parts: dict[Path, list[bytes]] = {path: [] for path in files}
    for letter, name, content in writer.floors():
        parts.setdefault(origins.get((letter, name)) or [*files, spare][0], []).append(content)
    for letter, name, content in writer.definitions():
        parts.setdefault(origins.get((letter, name)) or homes[letter], []).append(content)
    options = writer.options()
    return {path: b"".join([options, *contents]) for path, contents in parts.items()}


def format_floors(model: HmmSet, floor: Array) -> bytes:
    """HCompV's `vFloors`, which scripts join to a header of their own."""
    return b"".join(
        b"~v varFloor%d\n<Variance> %d\n" % (stream, columns.sum())
        + Spelling(binary=False).floats(floor[columns])
        for stream, columns in enumerate(model.stream_masks, 1)
    )
