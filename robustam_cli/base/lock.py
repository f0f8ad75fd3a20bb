"""One writer at a time. The lock is on a file that is open for writing, as NFS demands, and names its holder."""

import errno
import fcntl
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from robustam_cli.base.drafts import has_ended, sweep, this_process, unwritable
from robustam_cli.base.errors import InputError
from robustam_cli.base.protection import own_folder
from robustam_cli.base.signals import temporary

FOLDER_LOCK = ".lock"
HOLDER = re.compile(r"([0-9a-f]{8}-([0-9]+)) (.*)\n")
# With these mount options, each node sees only its own locks.
LOCAL_LOCKS = re.compile(r"\b(nolock|local_lock=(all|flock)|localflock|nobrl)\b")


@contextmanager
def exclusive(output: Path, inside: bool = True) -> Iterator[None]:
    """Hold `output` against other runs. If the last run there was killed outright, its drafts are removed.

    The lock lies `inside` a folder to work in, which is made. Otherwise it lies beside the output if it can, so that
    a killed run leaves no folder that a script could take for a result.
    """
    real = Path(os.path.realpath(output))
    short = os.fsencode(real.name)[:240].decode(errors="ignore")
    if inside:
        own_folder(real)
    inside = inside or (real.is_dir() and not (real.name and os.access(real.parent, os.W_OK)))
    path = real / FOLDER_LOCK if inside else real.with_name(f".{short}{FOLDER_LOCK}")
    with ExitStack() as stack:
        try:
            stack.enter_context(made_if_used(path.parent))
            descriptor, is_locked = _acquire(path, fcntl.LOCK_NB)
            stack.callback(os.close, descriptor)
            last = _holder(descriptor)
            if is_locked is False or (
                last and not has_ended(last[1]) and not (is_locked and _reaches_all(path))
            ):
                who = f" (process {last[2]} on {last[3]})" if last else ""
                cure = "" if is_locked is False else f" If it has ended, remove {path}."
                raise InputError(
                    f"another run is working here{who}. Wait for it, or choose another output.{cure}", output
                )
        except OSError as error:
            raise unwritable(output, error) from error
        temporary.add(str(path))
        stack.callback(_release, path)
        _sign(descriptor, publish=not (is_locked and _reaches_all(path)))
        if last:
            for folder in [folder for folder, _, _ in os.walk(real)] or [str(real.parent)]:
                sweep(folder, last[1])
        yield


@contextmanager
def in_turn(folder: Path) -> Iterator[None]:
    """Wait until no other process is in such a block for `folder`."""
    path = folder / f".turn{FOLDER_LOCK}"
    with ExitStack() as stack:
        with suppress(OSError):  # The writing that follows says what is wrong.
            stack.callback(os.close, _acquire(path, 0)[0])
            temporary.add(str(path))
            stack.callback(_release, path)
        yield


@contextmanager
def made_if_used(folder: Path) -> Iterator[None]:
    """Make `folder`, and take back what was made if it is left empty."""
    new = [each for each in (folder, *folder.parents) if not each.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        with suppress(OSError):
            for each in new:
                each.rmdir()


def _acquire(path: Path, flags: int) -> tuple[int, bool | None]:
    """The open file, and whether it is now ours: None if its file system has no locks."""
    while True:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | flags)
        except OSError as error:
            return descriptor, False if error.errno in (errno.EAGAIN, errno.EACCES) else None
        with suppress(OSError):  # Its last holder may have removed it since we opened it.
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor, True
        os.close(descriptor)


def _holder(descriptor: int) -> re.Match[str] | None:
    try:
        return HOLDER.fullmatch(os.pread(descriptor, 512, 0).decode(errors="replace"))
    except OSError:  # Over SMB, another's lock forbids reading too.
        return None


def _sign(descriptor: int, publish: bool) -> None:
    """To `publish` the name is to send it to the server, for nodes that cannot see the lock."""
    with suppress(OSError):  # On a full disk the lock still holds.
        os.ftruncate(descriptor, 0)
        os.pwrite(descriptor, os.fsencode(f"{this_process()} {os.uname().nodename}\n"), 0)
        if publish:
            os.fsync(descriptor)


def _release(path: Path) -> None:
    temporary.discard(str(path))
    with suppress(OSError):
        path.unlink()


def _reaches_all(path: Path) -> bool:
    """Whether a lock on this file is seen from other machines."""
    with suppress(OSError):
        device = path.stat().st_dev
        for mount in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines():
            if mount.split()[2] == f"{os.major(device)}:{os.minor(device)}":
                return not LOCAL_LOCKS.search(mount.rpartition(" ")[2])
    return True
