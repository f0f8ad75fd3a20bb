"""Tags, which may stand before or after the audio in a file of any format."""

import re

from robustam_cli.base.binary import Content

ID3 = re.compile(rb"ID3[\x02-\x04].(.)([\x00-\x7f]{4})", re.DOTALL)
APE_FOOTER = 32  # bytes


def after_tags(content: Content, position: int = 0) -> int:
    """Where any ID3 and APE tags that start at `position` end."""
    while True:
        head = content[position : position + APE_FOOTER]
        if tag := ID3.match(head):
            size = sum(byte << 7 * place for place, byte in enumerate(reversed(tag[2])))
            position += 10 + size + (10 if tag[1][0] & 0x10 else 0)
        elif head.startswith(b"TAG"):
            position += 128
        elif head.startswith(b"APETAGEX") and len(head) == APE_FOOTER:
            is_header = head[23] & 0x20
            position += APE_FOOTER + (int.from_bytes(head[12:16], "little") if is_header else 0)
        else:
            return min(position, len(content))
