"""Whole pipelines beside HTK's train.sh. Each public method is a job of compare.py."""

from collections.abc import Callable
from pathlib import Path

from bench import BIN
from contests import Contest, Contests, path_with
from timing import Run, run

ROOT = Path(__file__).resolve().parent.parent
EVERY = 20  # speechocean762's pipelines decode one test utterance in so many
AFTER_TRAINING = ("network", "decode", "score")  # steps of train.sh


class Pipelines(Contests):
    def an4(self) -> list[Contest]:
        inputs = self.pipeline / "an4"

        def recipe(cores: int) -> Run:
            call = [ROOT / "recipes/an4/run.sh", self.shared / "corpora/an4", self.emptied("recipe")]
            return run(call, self.work, cores, PATH=path_with(BIN), LM=str(inputs / "bigram.arpa"))

        def theirs() -> Run:
            return self.classic(self.htk, inputs, "classic", 2)

        def launchers(cores: int) -> Run:
            return self.classic(self.launchers, inputs, "launchers", cores)

        return [
            Contest(
                "AN4, audio to score: our recipe",
                "`train.sh`",
                theirs,
                recipe,
                self._errors(inputs, "recipe", 1),
            ),
            Contest(
                "the same: `train.sh` on our launchers",
                "`train.sh`",
                theirs,
                launchers,
                self._errors(inputs, "launchers", 1),
            ),
        ]

    def speechocean762(self) -> list[Contest]:
        """Only the steps of training count. The few test words show no more than a gross fault."""
        inputs = self.fewer_tests(self.pipeline / "speechocean762", EVERY)
        for part in ("train", "test"):
            names = (inputs / f"{part}.list").read_text().split()
            (self.work / f"{part}-wavs.scp").write_text(
                "".join(f"{self.wavs(inputs.name) / name}.wav\n" for name in names)
            )

        def classic(tools: Path, folder: str, cores: int) -> Run:
            whole = self.classic(tools, inputs, folder, cores, "2", "4", "8", PENALTY="-20")
            rows = (line.split("\t") for line in (self.work / folder / "times.tsv").read_text().splitlines())
            return whole._replace(
                seconds=whole.seconds - sum(float(row[2]) for row in rows if row[0] in AFTER_TRAINING)
            )

        def theirs() -> Run:
            return classic(self.htk, "classic", 2)

        def train(cores: int) -> Run:
            model, words = self.emptied("model"), ["--dict", inputs / "dict"]
            data = [
                "-S",
                "train-wavs.scp",
                "-I",
                inputs / "train.mlf",
                "--questions",
                inputs / "questions.hed",
            ]
            result = self.command(cores, "train", *data, *words, "-o", model)
            search = ["--lm", inputs / "bigram.arpa", "--word-penalty", -20]
            self.command(
                2, "decode", "-H", model, "-S", "test-wavs.scp", *words, *search, "-o", model / "test.rec"
            )
            return result

        return [
            Contest(
                "audio to trained model: `train.sh` on our launchers",
                "`train.sh`",
                theirs,
                lambda cores: classic(self.launchers, "launchers", cores),
                self._errors(inputs, "launchers", 3),
            ),
            Contest(
                "the same: `robustam train`", "`train.sh`", theirs, train, self._errors(inputs, "model", 3)
            ),
        ]

    def _errors(self, inputs: Path, folder: str, slack: float) -> Callable[[Run, Run], tuple[bool, str]]:
        def agreement(theirs: Run, ours: Run) -> tuple[bool, str]:
            a, b = (
                self.word_error_rate(inputs / "test.mlf", f"{name}/test.rec") for name in ("classic", folder)
            )
            return b <= a + slack, f"WER {b:.1f}% (HTK {a:.1f}%)"

        return agreement
