"""Binary MMFs in little-endian order, which HTK writes under NATURALWRITEORDER. All else sees them big-endian."""

import re
from typing import Literal

import numpy as np

# The options come first, and the first count among them is far below 256.
LITTLE_ENDIAN = re.compile(rb"~o\s*(?::w[^\n]*\n)?:[\x05\x06][^\0]\0")
TOKEN = re.compile(rb':([\0-\x1b^`abc])|"(?:\\.|[^"\\])*"|:w[^\n]*\n', re.DOTALL)
NUMMIXES, NUMSTATES, STREAMINFO, VECSIZE, STATE, MIXTURE, STREAM = 3, 4, 5, 6, 15, 17, 18
SWEIGHTS, MEAN, VARIANCE, XFORM, GCONST, TRANSP = 19, 20, 21, 23, 24, 27
LINXFORM, BIAS, LOGDET, BLOCKINFO, BLOCK = b"^`abc"


def is_little_endian(content: bytes) -> bool:
    return LITTLE_ENDIAN.match(content) is not None


def in_other_order(content: bytes) -> bytes:
    """The same definitions with the bytes of each number reversed. What is cut short is left for the parser."""
    order: Literal["little", "big"] = "little" if is_little_endian(content) else "big"
    swapped, position, streams, code = bytearray(content), 0, 1, None

    def integer(offset: int, size: int) -> int:
        return int.from_bytes(content[position + offset : position + offset + size], order)

    while token := TOKEN.search(content, position):
        position, previous, code = token.end(), code, token[1][0] if token[1] else None
        count = integer(0, 2)
        if code in (GCONST, LOGDET, BLOCK) or (previous, code) == (LINXFORM, VECSIZE):
            shorts, words = 0, 1
        elif code in (NUMSTATES, VECSIZE, STATE, STREAM, MIXTURE):
            shorts, words = 1, int(code == MIXTURE)
        elif code in (SWEIGHTS, MEAN, VARIANCE, BIAS, TRANSP):
            shorts, words = 1, count**2 if code == TRANSP else count
        elif code == STREAMINFO:
            shorts, words, streams = 1 + count, 0, count
        elif code == NUMMIXES:
            shorts, words = streams, 0
        elif code == BLOCKINFO:
            shorts, words = 0, 1 + integer(0, 4)
        elif code == XFORM:
            shorts, words = 2, count * integer(2, 2)
        else:
            continue
        for size, number in ((2, shorts), (4, words)):
            if number and position + size * number <= len(content):
                np.frombuffer(swapped, f"u{size}", number, position).byteswap(inplace=True)
                position += size * number
    return bytes(swapped)
