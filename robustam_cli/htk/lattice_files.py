"""Where HTK's tools find networks and lattices (-L -X), and how they write lattices (-l -q)."""

from dataclasses import replace

from robustam_cli.htk.call import Call
from robustam_cli.htk.filters import read_filtered, write_filtered
from robustam_cli.htk.labels import file_name, masked
from robustam_cli.htk.table import UsageError
from robustam_cli.language.grammar import Network
from robustam_cli.language.io.slf import read_slf
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.search.lattices.lattice import Lattice
from robustam_cli.search.lattices.slf import FIELDS, format_lattice, pronunciation_number


def read_network(call: Call, path: str) -> Network:
    return replace(read_filtered(call.config, "HNET", path, read_slf), path=path)


def network_of(call: Call, logical: str, extension: str, mask: str = "LATFILEMASK") -> Network:
    """The network or lattice that goes with a file."""
    return read_network(
        call, file_name(masked(call, mask, logical), call.value("L"), call.value("X", extension))
    )


def lattice_fields(call: Call) -> str:
    fields = call.value("q", FIELDS)
    if foreign := set(fields) - set(f"AB{FIELDS}"):
        raise UsageError(f"-q {min(foreign)} is not known. Choose among the letters AB{FIELDS}.")
    return fields


def save_lattice(
    call: Call, path: str, lattice: Lattice, utterance: str, period: float, lexicon: Lexicon, **header: str
) -> None:
    text = format_lattice(
        lattice,
        utterance,
        period,
        lambda way: pronunciation_number(way, lexicon),
        lattice_fields(call),
        {**header, "vocab": lexicon.path},
        joins=False,
    )
    write_filtered(call.config, "HNET", path, text)


def lattice_path(call: Call, logical: str, extension: str) -> str:
    if call.value("l") == "*":
        raise UsageError("-l '*' names no folder for the lattices. Give one.")
    return file_name(logical, call.value("l"), extension)
