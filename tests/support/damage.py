"""Seeded damage to files."""

import hashlib
import random
import re
import zlib

import numpy as np

from robustam_cli.base.errors import InputError

INSERTS = [b"\0", b"\xff", b'"', b"-", b"9999999999", b"nan", b"\n", b"<", b"~", b"{", b"=", b"\\", b" "]
NUMBERS = b"0 1 -1 2 0.5 -0.0 1e-45 1e-320 1e19 3e38 -3e38 1e308 1e999 nan -inf 32767 2147483648 0x10".split()
NUMBERS += [b"9" * 9, b"9" * 18, b"9" * 400, b"9" * 5000, "²".encode(), "٣".encode()]
FIELDS = (
    rb"""'' "" " \ \000 \012 \777 * ? . /// -> [] {} () null true [[]] ../x $(x) %s {0} a-+ - +""".split()
)
FIELDS += [b"", b"x" * 300, b"\xff", b"\xc2\xa0", b'"\\ud800"', b'" "']
WORDS = [b"\0\0\0\0", b"\xff\xff\xff\xff", b"\x7f\xff\xff\xff", b"\xff\xff\xff\x7f", b"\x7f\x7f\0\0"]
NUMBER = re.compile(rb"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
FIELD = re.compile(rb'"[^"\n]*"|\[[^][]*\]|[^\s,=]+')
LINE = re.compile(rb".*\n")


def mutations(content, count, seed=0):
    """Versions of a file that keep most of its structure: one or two numbers, fields, lines or bytes differ."""
    draw = random.Random(seed)
    for _ in range(count):
        mutated = _mutated(content, draw)
        yield resealed(_mutated(mutated, draw) if mutated and draw.random() < 0.2 else mutated)


def resealed(content):
    """An accumulator or a compiled language model with its checksum put right, so that the damage is reached."""
    if content.endswith(b"ROBUSTAM-ACC"):
        return content[:-28] + hashlib.sha256(content[:-28]).digest()[:16] + content[-12:]
    if content.startswith(b"robustam language model"):
        return content[:28] + zlib.crc32(content[48:]).to_bytes(4, "little") + content[32:]
    return content


def _mutated(content, draw):
    pattern = draw.choice([NUMBER, NUMBER, FIELD, FIELD, LINE, None])
    found = list(pattern.finditer(content)) if pattern and b"\0" not in content else []
    if not found:
        at = draw.randrange(draw.choice([len(content), min(len(content), 48)]))  # Headers matter most.
        piece = draw.choice([*WORDS, *INSERTS, draw.randbytes(1)])
        rest = content[at + len(piece) :]
        return content[:at] + draw.choice([b"", piece + rest, piece + rest, piece + content[at:]])
    match = draw.choice(draw.choice([found, found[:12]]))
    odd = {NUMBER: NUMBERS, FIELD: FIELDS, LINE: [b"", match[0] * 2]}[pattern]
    piece = draw.choice(found)[0] if draw.random() < 0.3 else draw.choice(odd)
    return content[: match.start()] + piece + content[match.end() :]


def damaged_copies(path, count=200):
    """Copies of a file, each cut short or with a few bytes changed, lost, added or repeated."""
    content, rng = path.read_bytes(), np.random.default_rng(0)
    copy = path.with_name(f"damaged-{path.name}")
    for turn in range(count):
        at, span = rng.integers(len(content)), rng.integers(1, 30)
        head, tail = content[:at], content[at:]
        copy.write_bytes(
            [
                head,
                head + bytes([tail[0] ^ 1 << rng.integers(8)]) + tail[1:],
                head + tail[span:],
                head + INSERTS[rng.integers(len(INSERTS))] + tail,
                head + tail[:span] + tail,
            ][turn % 5]
        )
        yield copy


def share_refused(read, path, count=200):
    """The share of damaged copies that `read` refuses. Any other exception fails the test."""
    refused = 0
    for copy in damaged_copies(path, count):
        try:
            read(copy)
        except InputError:
            refused += 1
    return refused / count
