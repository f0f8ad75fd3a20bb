"""Plain data as a file: numbers, text, arrays, containers and our own records. Reading one runs no code.

A file is a line with its format and version, a line of JSON, the bytes of its arrays, and a checksum of all that.
A record is a dataclass or a named tuple of this package. Functions, and objects of any other class, are refused.
"""

import hashlib
import importlib
import json
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from itertools import accumulate, chain, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from robustam_cli.base.errors import InputError
from robustam_cli.base.output import replacing

VERSION = 1
DIGEST_SIZE = 32
SCALARS = {type(None), bool, int, float, str}
RECORD = re.compile(r"(robustam_cli(?:\.[a-z]\w*)+):([A-Z]\w*)")


class Damaged(InputError):
    """A file is missing, or is not as it was written."""


def save(path: Path, name: str, value: object) -> None:
    digest = hashlib.sha256()
    with replacing(path) as file:
        for part in _parts(name, value):
            digest.update(part)
            file.write(part)
        file.write(digest.digest())


def key_of(*values: object) -> str:
    """A name for these values, which another process would give them too."""
    digest = hashlib.sha256()
    for part in _parts("key", values):
        digest.update(part)
    return digest.hexdigest()[:24]


def load(path: Path, name: str) -> Any:
    try:
        with path.open("rb") as file:
            head, document, digest = file.readline(100), file.readline(), hashlib.sha256()
            if head != _head(name) and head.startswith(f"{name} ".encode()):
                raise Damaged("has a version that is too new. Upgrade robustam.", path)
            shapes, tree = json.loads(document)
            if sum(math.prod(shape) for _, shape in shapes) > path.stat().st_size:
                raise ValueError
            arrays = [np.empty(shape, np.dtype(kind).char) for kind, shape in shapes]
            digest.update(head + document)
            for array in arrays:
                file.readinto(_bytes(array))
                digest.update(_bytes(array))
            if head != _head(name) or file.read(DIGEST_SIZE + 1) != digest.digest():
                raise ValueError
        return _decoded(tree, arrays)
    except FileNotFoundError:
        raise Damaged("is missing. Check that all nodes share its folder, and run again.", path) from None
    except (ValueError, TypeError, LookupError, AttributeError, ImportError, RecursionError):
        raise Damaged(f"is not a {name} file, or is damaged. Make it again.", path) from None


def stamps(paths: Iterable[str | Path]) -> list[tuple[int, int] | None]:
    """What changes when any of these files does."""

    def stamp(path: str | Path) -> tuple[int, int] | None:
        try:
            status = os.stat(path)  # noqa: PTH116
        except (OSError, ValueError):
            return None
        return status.st_size, status.st_mtime_ns

    return [stamp(path) for path in dict.fromkeys(paths)]


def _head(name: str) -> bytes:
    return f"{name} {VERSION}\n".encode()


def _parts(name: str, value: object) -> list[Any]:
    arrays: list[np.ndarray] = []
    tree = _encoded(value, arrays)
    document = json.dumps([[(array.dtype.str, array.shape) for array in arrays], tree], separators=(",", ":"))
    return [_head(name), f"{document}\n".encode(), *map(_bytes, arrays)]


def _bytes(array: np.ndarray) -> Any:
    if array.dtype.kind not in "biuf":
        raise TypeError(f"an array of {array.dtype} is not plain data")
    return array.reshape(-1).view(np.uint8).data


def _encoded(value: Any, arrays: list[np.ndarray]) -> Any:
    """Anything but a scalar becomes a list that starts with its kind."""
    if type(value) in SCALARS or isinstance(value, np.generic):
        return value.item() if isinstance(value, np.generic) else value
    if isinstance(value, np.ndarray):
        arrays.append(np.asarray(value, value.dtype.char, order="C"))
        return ["array", len(arrays) - 1]
    if isinstance(value, Path):
        return ["path", str(value)]
    if isinstance(value, type):
        return ["class", _name_of(value)]
    if _is_record(type(value)):
        return ["record", _column([value], arrays)]
    if isinstance(value, Mapping):
        return ["dict", _column(list(value), arrays), _column(list(value.values()), arrays)]
    if isinstance(value, frozenset):
        return ["frozenset", _column(sorted(value), arrays)]
    if isinstance(value, list | tuple | range):
        return ["tuple" if isinstance(value, tuple) else "list", _column(value, arrays)]
    raise TypeError(f"{type(value).__name__} is not plain data")


def _column(values: Sequence[Any], arrays: list[np.ndarray]) -> list[Any]:
    """Like values go field by field, so that a million labels are a few long lists."""
    kinds = set(map(type, values))
    if kinds <= SCALARS:
        return ["scalars", list(values)]
    if kinds == {tuple}:
        return ["tuples", list(map(len, values)), _column(list(chain.from_iterable(values)), arrays)]
    if len(kinds) == 1 and _is_record(kind := kinds.pop()):
        names = [field.name for field in fields(kind)] if is_dataclass(kind) else values[0]._fields
        columns = {name: _column([getattr(value, name) for value in values], arrays) for name in names}
        return ["records", _name_of(kind), len(values), columns]
    return ["mixed", [_encoded(value, arrays) for value in values]]


def _decoded(tree: Any, arrays: list[np.ndarray]) -> Any:
    match tree:
        case ["array", index]:
            return arrays[index]
        case ["path", text]:
            return Path(text)
        case ["class", name]:
            return _record_named(name)
        case ["record", column]:
            return _values(column, arrays)[0]
        case ["dict", keys, values]:
            return dict(zip(_values(keys, arrays), _values(values, arrays), strict=True))
        case [kind, column]:
            return {"list": list, "tuple": tuple, "frozenset": frozenset}[kind](_values(column, arrays))
    return tree


def _values(column: list[Any], arrays: list[np.ndarray]) -> list[Any]:
    match column:
        case ["tuples", lengths, items]:
            flat = _values(items, arrays)
            return [tuple(flat[start:end]) for start, end in pairwise(accumulate(lengths, initial=0))]
        case ["records", name, count, columns]:
            kind, own = _record_named(name), {key: _values(column, arrays) for key, column in columns.items()}
            return [kind(**{key: values[row] for key, values in own.items()}) for row in range(count)]
        case ["mixed", items]:
            return [_decoded(item, arrays) for item in items]
    return column[1]


def _is_record(kind: type) -> bool:
    return is_dataclass(kind) or (issubclass(kind, tuple) and hasattr(kind, "_fields"))


def _name_of(kind: type) -> str:
    _record_named(name := f"{kind.__module__}:{kind.__qualname__}")
    return name


def _record_named(name: str) -> type:
    found = RECORD.fullmatch(name)
    kind = getattr(importlib.import_module(found[1]), found[2]) if found else None
    if not (found and isinstance(kind, type) and _is_record(kind) and kind.__module__ == found[1]):
        raise TypeError(f"{name} is not plain data")
    return kind
