"""Time single stages beside HTK's tools, as whole processes in one run, and check that their results agree.

    HTK_BIN=FOLDER python benchmarks/stages.py SHARED WORK [--repeats N] [JOB...]

SHARED holds corpora/, htk-pipeline/ and htk-reference/. WORK keeps WAV files and features between runs.
"""

import re
import shutil
import sys
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from bench import Bench, figures, parse_options
from timing import Run, alternate

from robustam_cli.formats.parameters import read_parameters

SEARCH = {"-t": ("--beam", 250), "-s": ("--lm-scale", 15), "-p": ("--word-penalty", -20)}


class Contest(NamedTuple):
    title: str
    theirs: Callable[[], Run]
    ours: Callable[[int], Run]  # on so many cores
    agreement: Callable[[Run, Run], tuple[bool, str]]


class Stages(Bench):
    """Each public method is a job."""

    def __init__(self, shared: Path, work: Path) -> None:
        super().__init__(shared, work)
        self._inputs = self.pipeline / "speechocean762"
        self._reference = shared / "htk-reference" / "speechocean762"
        self._list = self._reference / "tiedlist"
        self._model = ["-C", self.pipeline / "train.conf"]
        self._model += ["-H", self._reference / "macros", "-H", self._reference / "hmmdefs"]

    def features(self) -> Contest:
        def call(folder: str) -> list[object]:
            shutil.rmtree(self.work / folder, ignore_errors=True)
            return ["-C", self.pipeline / "code.conf", "-S", self._pairs(self._names("train"), folder)]

        def agreement(theirs: Run, ours: Run) -> tuple[bool, str]:
            files = [f"{name}.mfc" for name in self._names("train")[::25]]
            pairs = [
                [read_parameters(self.work / side / file).frames for side in ("htk", "ours")]
                for file in files
            ]
            worst = max(float((np.abs(a - b) / a.std(axis=0)).max()) for a, b in pairs)
            return worst < 1e-3, f"within {worst:.0e} σ"

        return Contest(
            "features from WAV (HCopy)",
            lambda: self.tool("HCopy", *call("htk")),
            lambda cores: self.command(cores, "feats", *call("ours")),
            agreement,
        )

    def training_pass(self) -> Contest:
        data = [*self._model, "-S", self._script("train"), "-I", self._reference / "tri.mlf"]

        def agreement(theirs: Run, ours: Run) -> tuple[bool, str]:
            summed = self.command(
                1, "sum-stats", *self._model[2:], "--hmm-list", self._list, "HER1.acc", "-o", "htk.acc"
            )
            a, b = (figures(result)["loglike_per_frame"] for result in (summed, ours))
            return abs(a - b) < 0.01, f"log-likelihood {b:.3f} (HTK {a:.3f})"

        return Contest(
            "a training pass (HERest)",
            lambda: self.tool(
                "HERest", *data, "-t", "250.0", "150.0", "1000.0", "-p", 1, "-M", ".", self._list
            ),
            lambda cores: self.command(
                cores, "align-stats", *data, "--hmm-list", self._list, "-o", "ours.acc"
            ),
            agreement,
        )

    def alignment(self) -> Contest:
        data = [*self._model, "-S", self._script("train"), "-I", self._inputs / "train.mlf"]
        flags = ["-a", "-b", "<s>", "-t", "250.0", "150.0", "1000.0", "-l", "*", "-i", "htk.mlf"]
        options = ["--hmm-list", self._list, "--dict", self._inputs / "dict", "-o", "ours.mlf"]

        def agreement(theirs: Run, ours: Run) -> tuple[bool, str]:
            a, b = (
                set(re.findall(r"^\d+ \d+ \S+", (self.work / name).read_text(), re.M))
                for name in ("htk.mlf", "ours.mlf")
            )
            return len(a & b) > 0.99 * len(a), f"{len(a & b) / len(a):.1%} of word times equal"

        return Contest(
            "forced alignment (HVite -a)",
            lambda: self.tool("HVite", *data, *flags, self._inputs / "dict", self._list),
            lambda cores: self.command(cores, "align", *data, *options),
            agreement,
        )

    def decoding(self) -> Contest:
        """On every fifth test utterance, since HVite is slow."""
        data = [*self._model, "-S", self._script("test", step=5)]
        bigram, dictionary = self._inputs / "bigram.arpa", self._inputs / "dict"
        self.tool("HBuild", "-s", "<s>", "</s>", "-n", bigram, self._inputs / "words", "wdnet")
        flags = [part for flag, (_, value) in SEARCH.items() for part in (flag, value)]
        options = [part for pair in SEARCH.values() for part in pair] + [
            "--hmm-list",
            self._list,
            "--dict",
            dictionary,
        ]

        def agreement(theirs: Run, ours: Run) -> tuple[bool, str]:
            a, b = (self.word_error_rate(self._inputs / "test.mlf", rec) for rec in ("htk.rec", "ours.rec"))
            return b <= a + 0.3, f"WER {b:.2f}% (HTK {a:.2f}%)"

        return Contest(
            "bigram decoding (HVite)",
            lambda: self.tool(
                "HVite", *data, *flags, "-w", "wdnet", "-l", "*", "-i", "htk.rec", dictionary, self._list
            ),
            lambda cores: self.command(cores, "decode", *data, *options, "--lm", bigram, "-o", "ours.rec"),
            agreement,
        )

    def _names(self, part: str) -> list[str]:
        return (self._inputs / f"{part}.list").read_text().split()

    def _pairs(self, names: Sequence[str], folder: str) -> str:
        (self.work / folder).mkdir(exist_ok=True)
        self.wavs("speechocean762")
        lines = (f"wav/speechocean762/{name}.wav {folder}/{name}.mfc\n" for name in names)
        (self.work / "pairs.scp").write_text("".join(lines))
        return "pairs.scp"

    def _script(self, part: str, step: int = 1) -> str:
        lines = (f"{self._features}/{name}.mfc\n" for name in self._names(part)[step - 1 :: step])
        (self.work / f"{part}.scp").write_text("".join(lines))
        return f"{part}.scp"

    @cached_property
    def _features(self) -> str:
        pairs = self._pairs(self._names("train") + self._names("test"), "mfc")
        self.command(2, "feats", "-C", self.pipeline / "code.conf", "-S", pairs)
        return "mfc"


def main() -> None:
    jobs = [name.replace("_", "-") for name in vars(Stages) if not name.startswith("_")]
    options = parse_options(__doc__, jobs, repeats=3)
    stages = Stages(options.shared, options.work)
    print("| work | HTK | one core | two cores | peak memory | result |\n" + "| --- " * 6 + "|")
    agreed = True
    for job in options.jobs:
        contest = getattr(stages, job.replace("-", "_"))()
        contenders = {"htk": contest.theirs, **{str(n): partial(contest.ours, n) for n in (1, 2)}}
        htk, one, two = alternate(contenders, options.repeats).values()
        agrees, result = contest.agreement(htk, two)
        agreed &= agrees
        times = " | ".join(f"{ours.seconds:.2f} s, {htk.seconds / ours.seconds:.1f}×" for ours in (one, two))
        print(
            f"| {contest.title} | {htk.seconds:.1f} s | {times} | {two.megabytes:.0f} MB | {result} |",
            flush=True,
        )
    if not agreed:
        sys.exit("A result differs from HTK's by more than it may.")


if __name__ == "__main__":
    main()
