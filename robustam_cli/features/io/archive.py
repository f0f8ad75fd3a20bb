"""Archives: ordinary parameter files that hold many utterances end to end, each listed as `name=file[first,last]`."""

from collections.abc import Callable, Iterable, Iterator
from itertools import count, groupby

from robustam_cli.base.errors import InputError
from robustam_cli.base.output import replacing
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.features.io.parameters import HEADER_SIZE, LAYOUTS

ARCHIVE_BYTES = 512 << 20  # well inside the 2 GB that a 32-bit HTK can address


def write_archives(
    entries: Iterable[tuple[str, Features]], path_of: Callable[[int], str], extension: str
) -> Iterator[Utterance]:
    """Write the named features to files 1, 2..., and yield where each went.

    A checksum or compression would cover a whole file, so there is neither.
    """
    written = 0

    def place(entry: tuple[str, Features]) -> object:
        nonlocal written
        features = entry[1]
        filled, written = written // ARCHIVE_BYTES, written + features.frames.nbytes
        return filled, features.kind, features.frames.shape[1], round(features.period)

    for path, (_, members) in zip(map(path_of, count(1)), groupby(entries, place), strict=False):
        with replacing(path) as file:
            file.write(bytes(HEADER_SIZE))
            rows = 0
            for name, features in members:
                if "=" in name:
                    raise InputError(
                        f"{name} cannot be listed as name=file. Rename it, or leave out --archive."
                    )
                file.write(features.frames.astype(">f4").tobytes())
                first, rows = rows, rows + len(features.frames)
                yield Utterance(name, path, f"{name}.{extension}", (first, rows - 1))
            row_size, code = 4 * features.frames.shape[1], features.kind.without("CK").code
            file.seek(0)
            file.write(LAYOUTS[">"].pack(rows, round(features.period), row_size, code))
