"""A model that is spread over files, and goes back to them macro by macro, as with HTK's tools."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.accumulator_layout import name_hash
from robustam_cli.hmm.io.mmf_definitions import Definitions, Vector
from robustam_cli.hmm.io.mmf_parser import FLOOR_NAME, Parser
from robustam_cli.hmm.io.mmf_tokens import Spelling
from robustam_cli.hmm.io.mmf_writer import Definition, Writer

Origins = Mapping[tuple[str, str], Path]  # the file of each macro, by its letter and name

SPARE_FILE = "newMacros"
VECTORS = {"u": "MEAN", "v": "VARIANCE", "w": "SWEIGHTS"}
RANKS = {"u": 0, "v": 0, "w": 0, "t": 0, "m": 1, "s": 2, "h": 3}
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
    model: HmmSet,
    origins: Origins,
    files: list[Path],
    binary: bool,
    spare: Path = Path(SPARE_FILE),
    source: Definitions | None = None,
) -> dict[Path, bytes]:
    """The new contents of `files`, which are in the order of loading, and of any other file in `origins`.

    A new macro joins the first of `files` that might use it, a new HMM the last that has any, and else the last
    of all. `spare` is for when there is no file.
    The macros of `source` that the model does not use are kept, since HMMs in other files may.
    """
    writer = Writer(model, binary)
    letters: dict[Path, set[str]] = {path: set() for path in files}
    for (letter, _), path in origins.items():
        letters.get(path, set()).add(letter)
    spare = files[-1] if files else spare
    homes = {
        letter: next((path for path in files if letters[path] & set(users)), spare)
        for letter, users in USERS.items()
    }
    homes["h"] = next((path for path in reversed(files) if "h" in letters[path]), spare)
    parts: dict[Path, list[bytes]] = {path: [] for path in files}
    homes["floor"] = [*files, spare][0]
    floors = list(writer.floors())
    definitions = [*floors, *writer.definitions()]
    if source:
        definitions += _unused(source, writer.names, Spelling(binary))
    for definition in _in_htks_order(definitions):
        letter, name, content = definition
        home = homes["floor" if letter == "v" and definition in floors else letter]
        parts.setdefault(origins.get((letter, name)) or home, []).append(content)
    options = writer.options()
    return {path: b"".join([options, *contents]) for path, contents in parts.items()}


def _unused(
    source: Definitions, used: Mapping[str, Mapping[int, str]], write: Spelling
) -> Iterator[Definition]:
    pool, macros = np.frombuffer(source.pool, np.float32), source.macros

    def vector(letter: str, place: Vector) -> bytes:
        return write.array(VECTORS[letter], pool[place.start :][: place.size])

    def part(letter: str, place: Vector) -> bytes:
        name = next((name for name, known in macros[letter].items() if known == place), None)
        return write.macro(letter, name) if name else vector(letter, place)

    def body(letter: str, value: Any) -> bytes:
        if letter in VECTORS:
            return vector(letter, value)
        if letter == "t":
            return write.array("TRANSP", source.transitions[value])
        mean, variance = source.gaussians[value]
        gconst = np.log(2 * np.pi * pool[variance.start :][: variance.size]).sum()
        return part("u", mean) + part("v", variance) + write.keyword("GCONST") + write.floats(gconst)

    for letter in "uvwtm":
        for name in macros[letter].keys() - set(used[letter].values()):
            if not FLOOR_NAME.fullmatch(name):
                yield Definition(letter, name, write.macro(letter, name) + body(letter, macros[letter][name]))


def _in_htks_order(definitions: list[Definition]) -> list[Definition]:
    """Scripts cut MMFs by line number. Within a rank, names go by their hash, and of equals the later is first."""
    latest_first = definitions[::-1]
    return sorted(latest_first, key=lambda found: (RANKS[found.letter], name_hash(found.name)))


def format_floors(model: HmmSet, floor: Array) -> bytes:
    """HCompV's `vFloors`, which scripts join to a header of their own."""
    return b"".join(
        b"~v varFloor%d\n<Variance> %d\n" % (stream, columns.sum())
        + Spelling(binary=False).floats(floor[columns])
        for stream, columns in enumerate(model.stream_masks, 1)
    )
