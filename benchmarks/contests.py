"""What a job of compare.py is, and the runs of HTK's train.sh that several need."""

import os
import shutil
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from bench import BIN, Bench
from timing import Run, run


class Contest(NamedTuple):
    title: str
    peer: str
    theirs: Callable[[], Run]
    ours: Callable[[int], Run]  # on so many cores
    agreement: Callable[[Run, Run], tuple[bool, str]]


def path_with(first: Path) -> str:
    return f"{first}{os.pathsep}{os.environ['PATH']}"


class Contests(Bench):
    @cached_property
    def launchers(self) -> Path:
        run([BIN / "robustam", "htk", "install", "bin"], self.work)
        return self.work / "bin"

    def emptied(self, folder: str) -> Path:
        shutil.rmtree(self.work / folder, ignore_errors=True)
        return self.work / folder

    def classic(
        self, tools: Path, inputs: Path, folder: str, cores: int, *mixtures: str, **variables: str
    ) -> Run:
        """train.sh, with HTK's tools or with ours."""
        call = ["bash", self.pipeline / "train.sh", inputs, self.wavs(inputs.name), self.emptied(folder)]
        return run([*call, *mixtures], self.work, cores, PATH=path_with(tools), **variables)

    def fewer_tests(self, inputs: Path, step: int) -> Path:
        """A copy of train.sh's inputs with every `step`th test utterance, since HVite is slow."""
        copy = self.emptied(f"every-{step}") / inputs.name
        copy.mkdir(parents=True)
        for file in inputs.iterdir():
            shutil.copyfile(file, copy / file.name)
        (copy / "test.list").write_text(
            "".join((inputs / "test.list").read_text().splitlines(True)[step - 1 :: step])
        )
        return copy
