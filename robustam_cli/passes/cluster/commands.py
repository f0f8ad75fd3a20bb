"""Any command line as an array of shards."""

import shutil
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from robustam_cli.base.plain import key_of
from robustam_cli.passes.cluster.engine import Request
from robustam_cli.passes.cluster.launcher import Launcher, Task, launching

DEFAULT_FOLDER = Path("robustam.jobs")
# What a command reads of a model directory or a data directory.
READ_IN_FOLDERS = ("hmmdefs", "feats.scp", "audio.scp", "words.mlf", "utt2spk")


def run_command(
    words: Sequence[str], creates: Sequence[str], request: Request, folder: Path | None
) -> tuple[Path, int]:
    """Returns the folder of the logs, and the number of shards that had to run."""
    assert request.shards
    key = key_of(list(words), request.shards, str(Path.cwd()))
    folder = folder or DEFAULT_FOLDER / key[:8]
    if words[0] == "robustam" and not shutil.which("robustam"):
        words = [sys.executable, "-P", "-m", "robustam_cli", *words[1:]]

    def filled(word: str, shard: int) -> str:
        return word.replace("{shard}", f"{shard}/{request.shards}").replace("{i}", str(shard))

    tasks = [
        Task([filled(word, i) for word in words], f"{key}.{i}", [Path(filled(path, i)) for path in creates])
        for i in range(1, request.shards + 1)
    ]
    with launching(request, folder) as launcher:
        _forget_if_changed(launcher, tasks, words)
        return folder, launcher.run("run", tasks)


def _forget_if_changed(launcher: Launcher, tasks: Sequence[Task], words: Iterable[str]) -> None:
    """As with make: shards are out of date if a file that they all name has changed since they ran."""
    named = [Path(word.rpartition("=")[2] if word.startswith("--") else word) for word in words if word]
    changed = _newest(path / inner for path in named for inner in ("", *READ_IN_FOLDERS))
    if changed > _newest([*launcher.folder.glob("*.log"), *launcher.kept.iterdir()]):
        for task in tasks:
            launcher.marker(task).unlink(missing_ok=True)


def _newest(paths: Iterable[Path]) -> int:
    def modified(path: Path) -> int:
        try:
            return path.stat().st_mtime_ns if path.is_file() else 0
        except OSError:  # such as a word too long for a file's name
            return 0

    return max(map(modified, paths), default=0)
