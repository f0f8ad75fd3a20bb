"""The header of a NIST SPHERE file."""

import re
from pathlib import Path

from robustam_cli.base.binary import Content
from robustam_cli.base.errors import InputError

START = re.compile(rb"NIST_1A\s+(\d{1,6})\s")
FIELD = re.compile(rb"^(\w+) -\w+ (\S+)", re.MULTILINE)


def count_sphere_samples(content: Content, path: str | Path) -> int | None:
    """The samples in each channel, if the header says. Refuses a compressed or truncated file."""
    start = START.match(content[:32])
    if not start or int(start[1]) > len(content):
        raise InputError("its SPHERE header is truncated or damaged. Copy the file again.", path)
    size = int(start[1])
    fields = {name.decode(): value.decode("latin-1") for name, value in FIELD.findall(content[:size])}
    coding = fields.get("sample_coding", "") + fields.get("sample_byte_format", "")
    if method := re.search("shorten|shortpack|wavpack", coding):
        raise InputError(f"is compressed by {method[0]}. Convert it with `sph2pipe -f wav`.", path)
    try:
        count = int(fields["sample_count"])
        promised = count * int(fields.get("channel_count", 1)) * int(fields.get("sample_n_bytes", 2))
    except (KeyError, ValueError):
        return None
    if promised > len(content) - size:
        raise InputError(
            f"is truncated: its header promises {promised} bytes of samples and it holds "
            f"{len(content) - size}. Copy it again.",
            path,
        )
    return max(count, 0)
