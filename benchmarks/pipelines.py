"""Time whole pipelines on two cores beside HTK's train.sh, in one run.

    HTK_BIN=FOLDER python benchmarks/pipelines.py SHARED WORK [--repeats N] [an4] [speechocean762]

On speechocean762, every pipeline decodes only every twentieth test utterance, since HVite is slow.
"""

import os
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from bench import BIN, Bench, parse_options
from timing import Run, alternate, run

ROOT = Path(__file__).resolve().parent.parent
EVERY = 20
AFTER_TRAINING = ("network", "decode", "score")  # steps of train.sh

Row = tuple[str, float, Run, str]  # what was run, HTK's seconds for the same, our run, and its result


class Pipelines(Bench):
    def an4(self, repeats: int) -> Iterator[Row]:
        inputs = self.pipeline / "an4"

        def recipe() -> Run:
            shutil.rmtree(self.work / "recipe", ignore_errors=True)
            call = [ROOT / "recipes/an4/run.sh", self.shared / "corpora/an4", "recipe"]
            return run(call, self.work, 2, PATH=_path(BIN), LM=str(inputs / "bigram.arpa"))

        runs = alternate({**self._train_sh(inputs), "recipe": recipe}, repeats)
        for name, title in (("recipe", "`recipes/an4/run.sh`"), ("launchers", "`train.sh` on our launchers")):
            yield f"AN4: {title}", runs["htk"].seconds, runs[name], self._errors(inputs, name)

    def speechocean762(self, repeats: int) -> Iterator[Row]:
        inputs = self.work / "inputs" / "speechocean762"
        shutil.rmtree(inputs, ignore_errors=True)
        inputs.mkdir(parents=True)
        for file in (self.pipeline / inputs.name).iterdir():
            shutil.copyfile(file, inputs / file.name)
        (inputs / "test.list").write_text(
            "".join((inputs / "test.list").read_text().splitlines(True)[EVERY - 1 :: EVERY])
        )
        wavs, names = self.wavs(inputs.name), (inputs / "train.list").read_text().split()
        (self.work / "wavs.scp").write_text("".join(f"{wavs / name}.wav\n" for name in names))

        def train() -> Run:
            shutil.rmtree(self.work / "model", ignore_errors=True)
            data = ["-S", "wavs.scp", "-I", inputs / "train.mlf", "--dict", inputs / "dict"]
            return self.command(2, "train", *data, "--questions", inputs / "questions.hed", "-o", "model")

        runs = alternate({**self._train_sh(inputs, "2", "4", "8", PENALTY="-20"), "train": train}, repeats)
        theirs, ours = (self._step_seconds(name) for name in ("htk", "launchers"))
        whole, title = runs["launchers"], "speechocean762: `train.sh` on our launchers"
        training = [
            sum(t for step, t in side.items() if step not in AFTER_TRAINING) for side in (theirs, ours)
        ]
        yield (
            "speechocean762: `train`, from WAV, against HTK's training steps",
            training[0],
            runs["train"],
            "",
        )
        yield f"{title}, training steps", training[0], whole._replace(seconds=training[1]), ""
        yield (
            f"{title}, a twentieth of the test set",
            runs["htk"].seconds,
            whole,
            self._errors(inputs, "launchers"),
        )
        projected = whole._replace(seconds=whole.seconds + (EVERY - 1) * ours["decode"])
        yield (
            f"{title}, projected to the whole test set",
            runs["htk"].seconds + (EVERY - 1) * theirs["decode"],
            projected,
            "",
        )

    def _train_sh(self, inputs: Path, *mixtures: str, **variables: str) -> dict[str, partial[Run]]:
        """The script with HTK's tools, and with ours."""
        run([BIN / "robustam", "htk", "install", "bin"], self.work)

        def start(tools: Path, folder: str) -> Run:
            shutil.rmtree(self.work / folder, ignore_errors=True)
            script = ["bash", self.pipeline / "train.sh", inputs, self.wavs(inputs.name), folder, *mixtures]
            return run(script, self.work, 2, PATH=_path(tools), **variables)

        return {
            name: partial(start, tools, name)
            for name, tools in (("htk", self.htk), ("launchers", self.work / "bin"))
        }

    def _step_seconds(self, folder: str) -> dict[str, float]:
        rows = (line.split("\t") for line in (self.work / folder / "times.tsv").read_text().splitlines())
        return {step: float(seconds) for step, _, seconds in rows}

    def _errors(self, inputs: Path, folder: str) -> str:
        ours, theirs = (
            self.word_error_rate(inputs / "test.mlf", f"{name}/test.rec") for name in (folder, "htk")
        )
        return f"WER {ours:.1f}% (HTK {theirs:.1f}%)"


def _path(first: Path) -> str:
    return f"{first}{os.pathsep}{os.environ['PATH']}"


def main() -> None:
    options = parse_options(__doc__, ["an4", "speechocean762"], repeats=1)
    pipelines = Pipelines(options.shared, options.work)
    print("| pipeline | HTK | ours | peak memory | result |\n" + "| --- " * 5 + "|")
    for job in options.jobs:
        for title, htk, ours, result in getattr(pipelines, job)(options.repeats):
            speed = f"{ours.seconds:.1f} s, {htk / ours.seconds:.1f}×"
            print(f"| {title} | {htk:.1f} s | {speed} | {ours.megabytes:.0f} MB | {result} |", flush=True)


if __name__ == "__main__":
    main()
