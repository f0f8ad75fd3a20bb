"""Whole pipelines beside HTK's train.sh. Each public method is a job of compare.py."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from bench import BIN
from contests import Contest, Contests, path_with
from timing import Run, run

ROOT = Path(__file__).resolve().parent.parent
AFTER_TRAINING = ("network", "decode", "score")  # steps of train.sh


class Pipelines(Contests):
    def an4(self) -> list[Contest]:
        inputs = self.pipeline / "an4"

        def recipe(cores: int) -> Run:
            call = [ROOT / "recipes/an4/run.sh", self.shared / "corpora/an4", self.emptied("recipe")]
            return run(call, self.work, cores, PATH=path_with(BIN), LM=str(inputs / "bigram.arpa"))

        def theirs() -> Run:
            return self.classic(self.htk, inputs, "classic-an4", 2)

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

    def training(self) -> list[Contest]:
        """On speechocean762. Only the steps of training count, and then our decoder judges each model."""
        inputs = self.fewer_tests(self.pipeline / "speechocean762", 1000)
        for part in ("train", "test"):
            names = (self.pipeline / inputs.name / f"{part}.list").read_text().split()
            wavs = self.wavs(inputs.name)
            (self.work / f"{part}-wavs.scp").write_text("".join(f"{wavs / name}.wav\n" for name in names))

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
            return self.command(cores, "train", *data, *words, "-o", model)

        @cache
        def errors(folder: str) -> float:
            model: list[object] = ["-H", folder]
            if folder != "model":
                last = f"{folder}/mix8"
                model = ["-H", f"{last}/macros", "-H", f"{last}/hmmdefs", "--hmm-list", f"{folder}/tiedlist"]
                model += ["-C", self.pipeline / "code.conf", "-C", self.pipeline / "train.conf"]
            search = ["--dict", inputs / "dict", "--lm", inputs / "bigram.arpa", "--word-penalty", -20]
            self.command(2, "decode", *model, "-S", "test-wavs.scp", *search, "-o", "judged.rec")
            return self.word_error_rate(inputs / "test.mlf", "judged.rec")

        def agreement(folder: str, theirs: Run, ours: Run) -> tuple[bool, str]:
            a, b = errors("classic"), errors(folder)
            return b <= a + 1, f"WER {b:.1f}% (HTK's model {a:.1f}%)"

        return [
            Contest(
                "audio to trained model: `train.sh` on our launchers",
                "`train.sh`",
                theirs,
                lambda cores: classic(self.launchers, "launchers", cores),
                partial(agreement, "launchers"),
            ),
            Contest("the same: `robustam train`", "`train.sh`", theirs, train, partial(agreement, "model")),
        ]

    def _errors(self, inputs: Path, folder: str, slack: float) -> Callable[[Run, Run], tuple[bool, str]]:
        def agreement(theirs: Run, ours: Run) -> tuple[bool, str]:
            recs = (f"{name}/test.rec" for name in ("classic-an4", folder))
            a, b = (self.word_error_rate(inputs / "test.mlf", rec) for rec in recs)
            return b <= a + slack, f"WER {b:.1f}% (HTK {a:.1f}%)"

        return agreement
