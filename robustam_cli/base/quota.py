"""The processor time that Linux's control groups allow, as `docker --cpus` and Kubernetes set it."""

import functools
import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


@functools.cache
def quota_of_cores(root: Path = Path("/")) -> int | None:
    """The least quota of this process's group and those above it, rounded up. None if there is none."""
    with suppress(OSError, ValueError, IndexError):
        return min((quota for folder in _group_folders(root) if (quota := _quota_in(folder))), default=None)
    return None


def _group_folders(root: Path) -> Iterator[Path]:
    groups = {}
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = Path(path)
    for line in _text(root / "proc/self/mountinfo").splitlines():
        mount, _, source = line.partition(" - ")
        kind = source.partition(" ")[0]
        if kind in groups and (kind == "cgroup2" or "cpu" in source.split()[-1].split(",")):
            shown, point = mount.split()[3:5]
            # A container may see only its own group, under the name that it has outside.
            below = groups[kind].relative_to(shown) if groups[kind].is_relative_to(shown) else Path()
            yield from (root / point.lstrip("/") / folder for folder in (below, *below.parents))


def _quota_in(folder: Path) -> int | None:
    """Version 2 has one file, and version 1 two. No limit is "max" or -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError, ZeroDivisionError):
            quota, period = map(int, " ".join(_text(folder / name) for name in names).split())
            return math.ceil(quota / period) if quota > 0 else None
    return None


def _text(path: Path) -> str:
    return path.read_bytes().decode(errors="surrogateescape")
