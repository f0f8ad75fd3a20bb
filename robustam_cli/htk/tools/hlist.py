from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.htk.call import Call
from robustam_cli.htk.standard import standard
from robustam_cli.htk.table import Flag, Tool, UsageError, refused

if TYPE_CHECKING:
    from robustam_cli.htk.copying import Layout

BLOCK_NAMES = ("Del", "Acc", "Thd")  # for the three orders of differences


def run(call: Call) -> None:
    from robustam_cli.htk.copying import FileReader

    if call.value("i", 10) < 1 or min(call.value("s", 0), call.value("e", 0)) < 0:
        raise UsageError("-i needs a number above 0, and -s and -e count samples from 0.")
    reader = FileReader(call.config)
    for file in call.files:
        for line in _listing(call, file, reader.stored(file), reader.read(file)):
            print(line)


def _listing(call: Call, file: Utterance, stored: "Layout", features: Features) -> Iterator[str]:
    from robustam_cli.htk.copying import layout_of

    is_waveform, items = features.kind.base == "WAVEFORM", call.value("i", 10)
    width = (items + 1) * (7 if is_waveform else 8)
    if call.has("h"):
        yield from (_rule(f"Source: {file.path}", width), *_header(stored, width))
    if call.has("t") and not is_waveform:
        yield from (_rule("Target", width), *_header(layout_of(features), width))
    if call.has("o") and not is_waveform:
        yield _rule("Observation Structure", width)
        yield from _wrapped("x:", [f"{name:>8}" for name in _component_names(features)], items)
    if call.has("s") or call.has("e") or not call.has("z"):
        first, last = call.value("s", 0), call.value("e", -1)
        rows = features.frames[first : last + 1 if last >= 0 else None]
        if not len(rows):
            raise InputError(f"has {len(features.frames)} samples, so -s and -e leave none.", file.path)
        if not call.has("r"):
            yield _rule(f"Samples: {first}->{last}", width)
        yield from (_samples if is_waveform else _frames)(rows.tolist(), first, items, call.has("r"))
    if not call.has("r"):
        yield _rule("END", width)


def _header(layout: "Layout", width: int) -> Iterator[str]:
    pairs = (
        (f"Sample Bytes:  {layout.row_size}", f"Sample Kind:   {layout.kind}"),
        (f"Num Comps:     {layout.dims}", f"Sample Period: {layout.period / 10:.1f} us"),
        (f"Num Samples:   {layout.rows}", f"File Format:   {layout.format}"),
    )
    for left, right in pairs:
        yield f"  {left:<22}" + ("\n" if width < 60 else "") + f"  {right}"


def _component_names(features: Features) -> list[str]:
    kind = features.kind
    extras = [name for name in ("C0", "E") if kind.has(name[-1])]
    count = (features.frames.shape[1] + kind.has("N")) // kind.orders - len(extras)
    names = [f"{kind.base}-{index + 1}" for index in range(count)] + ([] if kind.has("N") else extras)
    for block in BLOCK_NAMES[: kind.orders - 1]:
        names += [f"{block}-{index + 1}" for index in range(count)] + [block + name for name in extras]
    return names


def _frames(rows: list[list[float]], first: int, items: int, raw: bool) -> Iterator[str]:
    for index, row in enumerate(rows, first):
        if raw:
            yield "".join(f"{value:e} " for value in row)
        else:
            yield from _wrapped(f"{index}:", [f"{value:8.3f}" for value in row], items)


def _samples(rows: list[list[int]], first: int, items: int, raw: bool) -> Iterator[str]:
    for start in range(0, len(rows), items):
        cells = "".join(f"{value:7}" for (value,) in rows[start : start + items])
        yield cells if raw else f"{first + start:5}: {cells}"


def _wrapped(title: str, cells: Sequence[str], items: int) -> Iterator[str]:
    for start in range(0, len(cells), items):
        yield f"{'' if start else title:<6}" + "".join(cells[start : start + items])


def _rule(title: str, width: int) -> str:
    return f"{'-' * ((width - len(title) - 2) // 2)} {title} ".ljust(width, "-")


TOOL = Tool(
    "HList",
    "Print audio or parameter files, converted as the configuration says.",
    "files...",
    run,
    flags=(
        Flag("e", "i", "Last sample"),
        Flag("h", "", "Print the source's header"),
        Flag("i", "i", "Values on a line (default 10)"),
        Flag("o", "", "Name the components"),
        Flag("r", "", "Print only the values"),
        Flag("s", "i", "First sample, counted from 0"),
        Flag("t", "", "Print the header after conversion"),
        Flag("z", "", "Print no values, unless `-s` or `-e` asks for some"),
        *standard("F"),
        refused("d", "Vector quantisation"),
        refused("n", "Splitting into streams"),
        refused("p", "Playing audio"),
    ),
    notes=(
        "Audio is recognised by its content, and several channels are listed as one.",
        "A waveform ends at the sample that `-e` names. HTK prints one more unless `-s` is given.",
    ),
)
