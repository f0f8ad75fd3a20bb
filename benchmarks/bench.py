"""What the benchmarks beside HTK share: their options, their folder, and ways to run either side."""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from timing import Run, run

BIN = Path(sys.executable).parent


def parse_options(description: str | None, jobs: Sequence[str], repeats: int) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("shared", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"of {', '.join(jobs)}; by default all")
    parser.add_argument("--repeats", type=int, default=repeats)
    options = parser.parse_intermixed_args()
    if unknown := set(options.jobs) - set(jobs):
        parser.error(f"{min(unknown)} is not a job; choose from {', '.join(jobs)}")
    options.jobs = options.jobs or jobs
    return options


class NoPeer(SystemExit):
    """Left uncaught, it ends the benchmark with no failure."""


def peer_folder(variable: str, tool: str) -> Path:
    folder = os.environ.get(variable)
    if not (folder and Path(folder, tool).exists()):
        print(f"Skipped: set {variable} to a folder of programs that has {tool}.", file=sys.stderr)
        raise NoPeer
    return Path(folder).resolve()


def figures(result: Run) -> dict[str, Any]:
    return json.loads(next(line for line in result.output.splitlines() if line.startswith("{")))


class Bench:
    def __init__(self, shared: Path, work: Path) -> None:
        self.shared, self.work = shared.resolve(), work.resolve()
        self.pipeline = self.shared / "htk-pipeline"
        self.work.mkdir(parents=True, exist_ok=True)

    @property
    def htk(self) -> Path:
        return peer_folder("HTK_BIN", "HVite")

    def tool(self, name: str, *arguments: object) -> Run:
        return run([self.htk / name, *arguments], self.work)

    def command(self, cores: int, *arguments: object) -> Run:
        return run([BIN / "robustam", *arguments, "--json"], self.work, cores)

    def word_error_rate(self, references: Path, hypotheses: str) -> float:
        return figures(self.command(1, "score", "-I", references, hypotheses))["wer"]

    def wavs(self, corpus: str) -> Path:
        """The corpus as the flat folder of WAV files that HTK needs."""
        folder = self.work / "wav" / corpus
        if not folder.exists():
            run([sys.executable, self.pipeline / "wavs.py", corpus, f"{folder}.part"])
            Path(f"{folder}.part").rename(folder)
        return folder
