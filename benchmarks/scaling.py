"""How time and memory grow from 2.9 hours to 29, and how much of the time is serial."""

import json
import re
import sys
from functools import partial
from pathlib import Path

from reference import Reference
from timing import Run, alternate, run

TIMES, CORES = 10, 32


class Scaling(Reference):
    def table(self, *titles: str) -> None:
        heads = [
            "work",
            "29 hours",
            "time",
            "memory",
            "serial, in the loop",
            "serial, in all",
            f"{CORES} cores would give",
        ]
        print(f"| {' | '.join(heads)} |\n" + "| --- " * len(heads) + "|")
        for title in titles:
            runs = alternate({str(copies): partial(self._run, title, copies) for copies in (1, TIMES)}, 3)
            once, often = runs.values()
            loop, unlocked = self._shares(often)
            # One thread's Python runs beside the core's work in others, so the loop takes the longer of the two.
            gain = 1 / (1 - loop + max(loop - unlocked, loop / CORES))
            cells = [title, f"{often.seconds:.1f} s, {often.megabytes:.0f} MB"]
            cells += [f"{often.seconds / once.seconds:.2f}×", f"{often.megabytes / once.megabytes:.2f}×"]
            cells += [f"{1 - unlocked / loop:.1%}", f"{1 - unlocked:.1%}", f"{gain:.0f}×"]
            print(f"| {' | '.join(cells)} |", flush=True)

    def _shares(self, result: Run) -> tuple[float, float]:
        times = json.loads(result.output)
        return times["loop"] / times["whole"], times["unlocked"] / times["whole"]

    def _run(self, title: str, copies: int) -> Run:
        words = ["--dict", self._inputs / "dict"]
        call = {
            "a training pass": ["align-stats", "-I", self._labels(self._reference / "tri.mlf", copies)],
            "forced alignment": ["align", "-I", self._labels(self._inputs / "train.mlf", copies), *words],
            "bigram decoding": [
                "decode",
                *words,
                "--lm",
                self._inputs / "bigram.arpa",
                "--word-penalty",
                -20,
            ],
        }[title]
        self._write_script(copies)
        program = [
            sys.executable,
            Path(__file__).with_name("timed_program.py").resolve(),
            *call,
            *self._model,
        ]
        (self.work / "copies.out").unlink(missing_ok=True)
        result = run(
            [*program, "--hmm-list", self._list, "-S", "copies.scp", "-o", "copies.out"], self.work, 1
        )
        times = json.loads(result.output.splitlines()[-1])
        return result._replace(output=json.dumps(times | {"whole": result.seconds}))

    def _write_script(self, copies: int) -> None:
        """Each copy of a file is a link to it."""
        files = [self.work / file for file in (self.work / self._script("train")).read_text().split()]
        links = {f"copies/{copy}-{file.name}": file for copy in range(copies) for file in files}
        (self.work / "copies").mkdir(exist_ok=True)
        for link, file in links.items():
            if not (self.work / link).exists():
                (self.work / link).hardlink_to(file)
        (self.work / "copies.scp").write_text("".join(f"{link}\n" for link in links))

    def _labels(self, mlf: Path, copies: int) -> str:
        """Each copy of an utterance has a name and a transcript of its own."""
        head, _, body = mlf.read_text().partition("\n")
        entries = (re.sub(r'(?m)^"\*/', f'"*/{copy}-', body) for copy in range(copies))
        with (self.work / f"copies-{mlf.name}").open("w") as file:
            file.writelines([head, "\n", *entries])
        return f"copies-{mlf.name}"
