"""What our accumulators hold after the last byte that HERest reads."""

import hashlib
import json
import struct
from collections.abc import Sequence
from dataclasses import asdict
from operator import index
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.tally import Tally

VERSION = 1
MAGIC = b"ROBUSTAM-ACC"
SIZES = struct.Struct(">QQI")  # bytes of extra numbers, bytes of JSON, version
DIGEST_SIZE = 16


class ShardMark(NamedTuple):
    """Part `number` of `parts`."""

    number: int
    parts: int
    script: str = ""  # a digest of the whole script, which tells the shards of two corpora apart

    def __str__(self) -> str:
        return f"{self.number}/{self.parts}"


class Part(NamedTuple):
    """A file that came from a pass over data, and is now part of a sum."""

    digest: str
    name: str
    shard: ShardMark | None = None


class Trailer(NamedTuple):
    flags: str
    model: str  # its fingerprint
    layout: str
    tally: Tally
    shard: ShardMark | None
    parts: tuple[Part, ...]  # none unless the file is a sum
    extra: Array


def checksum(pieces: Sequence[bytes | memoryview]) -> bytes:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return digest.digest()[:DIGEST_SIZE]


def format_trailer(trailer: Trailer, body: Sequence[bytes | memoryview]) -> bytes:
    record = trailer._asdict() | {"tally": asdict(trailer.tally)}
    del record["tally"]["itemised"]
    del record["extra"]
    extra = trailer.extra.astype(">f8").tobytes()
    text = json.dumps(record, default=lambda number: number.item()).encode()
    content = extra + text + SIZES.pack(len(extra), len(text), VERSION)
    return content + checksum([*body, content]) + MAGIC


def parse_trailer(content: bytes, path: str | Path) -> tuple[Trailer | None, str]:
    """The file's trailer, if it has one, and a digest of the file."""
    if not content.endswith(MAGIC):
        return None, checksum([content]).hex()
    end = len(content) - len(MAGIC) - DIGEST_SIZE
    damaged = InputError("is damaged: its checksum is wrong. Make it again.", path)
    if end < SIZES.size:
        raise damaged
    digest = checksum([memoryview(content)[:end]])
    if digest != content[end : end + DIGEST_SIZE]:
        raise damaged
    extra_size, text_size, version = SIZES.unpack_from(content, end - SIZES.size)
    if version != VERSION:
        raise InputError(f"has version {version} of the format, not {VERSION}. Make it again.", path)
    start = end - SIZES.size - text_size
    try:
        extra = np.frombuffer(content[start - extra_size : start], ">f8")
        return _trailer(json.loads(content[start : start + text_size]), extra), digest.hex()
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError("is damaged: its last part cannot be read. Make it again.", path) from None


def _trailer(record: dict[str, Any], extra: Array) -> Trailer:
    tally = record["tally"]
    skipped = [(str(name), str(reason)) for name, reason in tally["skipped"]]
    return Trailer(
        flags=str(record["flags"]),
        model=str(record["model"]),
        layout=str(record["layout"]),
        tally=Tally(
            index(tally["utterances"]), index(tally["frames"]), float(tally["log_likelihood"]), skipped
        ),
        shard=_shard(record["shard"]),
        parts=tuple(Part(str(digest), str(name), _shard(shard)) for digest, name, shard in record["parts"]),
        extra=extra,
    )


def _shard(fields: list[Any] | None) -> ShardMark | None:
    return ShardMark(*fields[:3]) if fields else None
