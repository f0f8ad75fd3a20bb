"""Binary MMFs in little-endian order, which HTK writes under NATURALWRITEORDER. All else sees them big-endian."""

import re

import numpy as np

# The options come first, and the first count among them is far below 256.
LITTLE_ENDIAN = re.compile(rb"~o\s*(?::w[^\n]*\n)?:[\x05\x06][^\0]\0")
TOKEN = re.compile(rb':([\0-\x1b])|"(?:\\.|[^"\\])*"|:w[^\n]*\n', re.DOTALL)
NUMMIXES, NUMSTATES, STREAMINFO, VECSIZE, STATE, MIXTURE, STREAM = 3, 4, 5, 6, 15, 17, 18
SWEIGHTS, MEAN, VARIANCE, GCONST, TRANSP = 19, 20, 21, 24, 27
COUNTED = (NUMSTATES, STREAMINFO, VECSIZE, STATE, MIXTURE, STREAM, SWEIGHTS, MEAN, VARIANCE, TRANSP)


def is_little_endian(content: bytes) -> bool:
    return LITTLE_ENDIAN.match(content) is not None


def in_other_order(content: bytes) -> bytes:
    """The same definitions with the bytes of each number reversed. What is cut short is left for the parser."""
    little, swapped = is_little_endian(content), bytearray(content)
    position, streams = 0, 1
    while token := TOKEN.search(content, position):
        position, code = token.end(), token[1][0] if token[1] else None
        count = int.from_bytes(content[position : position + 2], "little" if little else "big")
        streams = count if code == STREAMINFO else streams
        shorts = (code in COUNTED) + streams * (code in (NUMMIXES, STREAMINFO))
        floats = count * (code in (SWEIGHTS, MEAN, VARIANCE)) + count**2 * (code == TRANSP)
        for size, number in ((2, shorts), (4, floats + (code in (MIXTURE, GCONST)))):
            if number and position + size * number <= len(content):
                np.frombuffer(swapped, f"u{size}", number, position).byteswap(inplace=True)
                position += size * number
    return bytes(swapped)
