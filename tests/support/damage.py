"""Seeded damage to files."""

import numpy as np

from robustam_cli.errors import InputError

INSERTS = [b"\0", b"\xff", b'"', b"-", b"9999999999", b"nan", b"\n", b"<", b"~", b"{", b"=", b"\\", b" "]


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
