"""Time robustam beside HTK, as whole processes in one run, and check that their results agree.

    HTK_BIN=FOLDER python benchmarks/beside_htk.py SHARED WORK [--repeats N] [JOB...]

SHARED holds corpora/, htk-pipeline/ and htk-reference/. WORK keeps WAV files and features between runs.
"""

import argparse
import json
import os
import re
import shutil
import sys
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from timing import Run, alternate, run

from robustam_cli.formats.parameters import read_parameters

ROOT = Path(__file__).resolve().parent.parent
BIN = Path(sys.executable).parent
ROBUSTAM = BIN / "robustam"
SEARCH = {"-t": ("--beam", 250), "-s": ("--lm-scale", 15), "-p": ("--word-penalty", -20)}


class Contest(NamedTuple):
    title: str
    theirs: Callable[[], Run]
    ours: Callable[[int], Run]  # on so many cores
    agreement: Callable[[Run, Run], tuple[bool, str]]


class Bench:
    """Each public method is a job."""

    def __init__(self, shared: Path, work: Path, htk: Path) -> None:
        self._shared, self._work, self._htk = shared, work, htk
        self._pipeline = shared / "htk-pipeline"
        self._inputs = self._pipeline / "speechocean762"
        self._reference = shared / "htk-reference" / "speechocean762"
        self._list = self._reference / "tiedlist"
        self._model = ["-C", self._pipeline / "train.conf"]
        self._model += ["-H", self._reference / "macros", "-H", self._reference / "hmmdefs"]

    def features(self) -> Contest:
        def call(folder: str) -> list[object]:
            shutil.rmtree(self._work / folder, ignore_errors=True)
            return ["-C", self._pipeline / "code.conf", "-S", self._pairs(self._names("train"), folder)]

        def agreement(theirs: Run, ours: Run) -> tuple[bool, str]:
            files = [f"{name}.mfc" for name in self._names("train")[::25]]
            pairs = [
                [read_parameters(self._work / side / file).frames for side in ("htk", "ours")]
                for file in files
            ]
            worst = max(float((np.abs(a - b) / a.std(axis=0)).max()) for a, b in pairs)
            return worst < 1e-3, f"within {worst:.0e} σ"

        return Contest(
            "features from WAV (HCopy)",
            lambda: self._tool("HCopy", *call("htk")),
            lambda cores: self._command(cores, "feats", *call("ours")),
            agreement,
        )

    def training_pass(self) -> Contest:
        data = [*self._model, "-S", self._script("train"), "-I", self._reference / "tri.mlf"]

        def agreement(theirs: Run, ours: Run) -> tuple[bool, str]:
            summed = self._command(
                1, "sum-stats", *self._model[2:], "--hmm-list", self._list, "HER1.acc", "-o", "htk.acc"
            )
            a, b = (_figures(result)["loglike_per_frame"] for result in (summed, ours))
            return abs(a - b) < 0.01, f"log-likelihood {b:.3f} (HTK {a:.3f})"

        return Contest(
            "a training pass (HERest)",
            lambda: self._tool(
                "HERest", *data, "-t", "250.0", "150.0", "1000.0", "-p", 1, "-M", ".", self._list
            ),
            lambda cores: self._command(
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
                set(re.findall(r"^\d+ \d+ \S+", (self._work / name).read_text(), re.M))
                for name in ("htk.mlf", "ours.mlf")
            )
            return len(a & b) > 0.99 * len(a), f"{len(a & b) / len(a):.1%} of word times equal"

        return Contest(
            "forced alignment (HVite -a)",
            lambda: self._tool("HVite", *data, *flags, self._inputs / "dict", self._list),
            lambda cores: self._command(cores, "align", *data, *options),
            agreement,
        )

    def decoding(self) -> Contest:
        """On every fifth test utterance, since HVite is slow."""
        data = [*self._model, "-S", self._script("test", step=5)]
        bigram, dictionary = self._inputs / "bigram.arpa", self._inputs / "dict"
        self._tool("HBuild", "-s", "<s>", "</s>", "-n", bigram, self._inputs / "words", "wdnet")
        flags = [part for flag, (_, value) in SEARCH.items() for part in (flag, value)]
        options = [part for pair in SEARCH.values() for part in pair] + [
            "--hmm-list",
            self._list,
            "--dict",
            dictionary,
        ]
        return Contest(
            "bigram decoding (HVite)",
            lambda: self._tool(
                "HVite", *data, *flags, "-w", "wdnet", "-l", "*", "-i", "htk.rec", dictionary, self._list
            ),
            lambda cores: self._command(cores, "decode", *data, *options, "--lm", bigram, "-o", "ours.rec"),
            lambda *_: self._compare_errors(self._inputs, "htk.rec", "ours.rec", 0.3),
        )

    def an4_recipe(self) -> Contest:
        inputs = self._pipeline / "an4"
        recipe = [ROOT / "recipes/an4/run.sh", self._shared / "corpora/an4", "an4-ours"]

        def ours(cores: int) -> Run:
            shutil.rmtree(self._work / "an4-ours", ignore_errors=True)
            return run(recipe, self._work, cores, PATH=_path(BIN), LM=str(inputs / "bigram.arpa"))

        return Contest(
            "AN4, audio to score (train.sh)",
            lambda: self._train_sh(self._htk, "an4", "an4-htk"),
            ours,
            lambda *_: self._compare_errors(inputs, "an4-htk/test.rec", "an4-ours/test.rec", 1.0),
        )

    def _train_sh(self, tools: Path, corpus: str, folder: str, cores: int | None = None) -> Run:
        script = ["bash", self._pipeline / "train.sh", self._pipeline / corpus, self._wavs(corpus), folder]
        shutil.rmtree(self._work / folder, ignore_errors=True)
        return run(script, self._work, cores, PATH=_path(tools))

    def _tool(self, name: str, *arguments: object) -> Run:
        return run([self._htk / name, *arguments], self._work)

    def _command(self, cores: int, *arguments: object) -> Run:
        return run([ROBUSTAM, *arguments, "--json"], self._work, cores)

    def _compare_errors(self, inputs: Path, theirs: str, ours: str, margin: float) -> tuple[bool, str]:
        a, b = (
            _figures(self._command(1, "score", "-I", inputs / "test.mlf", rec))["wer"]
            for rec in (theirs, ours)
        )
        return b <= a + margin, f"WER {b:.2f}% (HTK {a:.2f}%)"

    def _names(self, part: str) -> list[str]:
        return (self._inputs / f"{part}.list").read_text().split()

    def _wavs(self, corpus: str) -> Path:
        folder = self._work / "wav" / corpus
        if not folder.exists():
            run([sys.executable, self._pipeline / "wavs.py", corpus, f"{folder}.part"])
            Path(f"{folder}.part").rename(folder)
        return folder

    def _pairs(self, names: Sequence[str], folder: str) -> str:
        (self._work / folder).mkdir(exist_ok=True)
        self._wavs("speechocean762")
        lines = (f"wav/speechocean762/{name}.wav {folder}/{name}.mfc\n" for name in names)
        (self._work / "pairs.scp").write_text("".join(lines))
        return "pairs.scp"

    def _script(self, part: str, step: int = 1) -> str:
        lines = (f"{self._features}/{name}.mfc\n" for name in self._names(part)[step - 1 :: step])
        (self._work / f"{part}.scp").write_text("".join(lines))
        return f"{part}.scp"

    @cached_property
    def _features(self) -> str:
        pairs = self._pairs(self._names("train") + self._names("test"), "mfc")
        self._command(2, "feats", "-C", self._pipeline / "code.conf", "-S", pairs)
        return "mfc"


def _figures(result: Run) -> dict[str, Any]:
    return json.loads(next(line for line in result.output.splitlines() if line.startswith("{")))


def _path(first: Path) -> str:
    return f"{first}{os.pathsep}{os.environ['PATH']}"


def main() -> None:
    jobs = [name.replace("_", "-") for name in vars(Bench) if not name.startswith("_")]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("shared", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"of {', '.join(jobs)}; by default all")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_intermixed_args()
    if unknown := set(options.jobs) - set(jobs):
        parser.error(f"{min(unknown)} is not a job; choose from {', '.join(jobs)}")
    if not os.environ.get("HTK_BIN"):
        print("Skipped: set HTK_BIN to the folder of HTK's programs.")
        return
    options.work.mkdir(parents=True, exist_ok=True)
    bench = Bench(options.shared.resolve(), options.work.resolve(), Path(os.environ["HTK_BIN"]).resolve())

    print("| work | HTK | one core | two cores | peak memory | result |\n" + "| --- " * 6 + "|")
    agreed = True
    for job in options.jobs or jobs:
        contest = getattr(bench, job.replace("-", "_"))()
        contenders = {"htk": contest.theirs, **{str(n): partial(contest.ours, n) for n in (1, 2)}}
        htk, one, two = alternate(contenders, options.repeats).values()
        agrees, result = contest.agreement(htk, two)
        agreed &= agrees
        times = " | ".join(f"{ours.seconds:.2f} s, {htk.seconds / ours.seconds:.1f}×" for ours in (one, two))
        memory = f"{two.megabytes:.0f} MB"
        print(f"| {contest.title} | {htk.seconds:.1f} s | {times} | {memory} | {result} |", flush=True)
    if not agreed:
        sys.exit("A result differs from HTK's by more than it may.")


if __name__ == "__main__":
    main()
