"""Single stages on speechocean762 beside their peers. Each public method is a job of compare.py."""

import re
import sys
from pathlib import Path

import numpy as np
from bench import figures
from contests import Contest
from reference import Reference
from timing import Run, run

from robustam_cli.features.io.parameters import read_parameters

SEARCH = {"-t": ("--beam", 250), "-s": ("--lm-scale", 15), "-p": ("--word-penalty", -20)}


class Stages(Reference):
    def features(self) -> Contest:
        def theirs() -> Run:
            return self.tool("HCopy", *self._coding("htk"))

        def agreement(theirs: Run, ours: Run) -> tuple[bool, str]:
            worst = max(float((np.abs(a - b) / a.std(axis=0)).max()) for a, b in self._both_features("htk"))
            return worst < 1e-3, f"within {worst:.0e} σ"

        return Contest("features from WAV", "HCopy", theirs, self._our_features, agreement)

    def fbank(self) -> Contest:
        def theirs() -> Run:
            script = Path(__file__).with_name("kaldi_features.py").resolve()
            return run([sys.executable, script, self._pairs(self._names("train"), "kaldi")], self.work, 1)

        def agreement(theirs: Run, ours: Run) -> tuple[bool, str]:
            a, b = (np.vstack(side).T for side in zip(*self._both_features("kaldi"), strict=True))
            least = min(np.corrcoef(pair)[0, 1] for pair in zip(a, b, strict=True))
            return least > 0.9, f"other filters; correlation {least:.2f} or more"

        return Contest("features from WAV", "kaldi-native-fbank", theirs, self._our_features, agreement)

    def training_pass(self) -> Contest:
        data = [*self._model, "-S", self._script("train"), "-I", self._reference / "tri.mlf"]

        def agreement(theirs: Run, ours: Run) -> tuple[bool, str]:
            summed = self.command(
                1, "sum-stats", *self._model[2:], "--hmm-list", self._list, "HER1.acc", "-o", "htk.acc"
            )
            a, b = (figures(result)["loglike_per_frame"] for result in (summed, ours))
            return abs(a - b) < 0.01, f"log-likelihood {b:.3f} (HTK {a:.3f})"

        return Contest(
            "a training pass",
            "HERest",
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
        options = ["--hmm-list", self._list, "--dict", self._inputs / "dict"]

        def agreement(theirs: Run, ours: Run) -> tuple[bool, str]:
            """Both beams lose a few paths, so each side is held against a search that prunes nothing."""
            self.command(2, "align", *data, *options, "--beam", 0, "-o", "exact.mlf")
            exact, *sides = (
                re.findall(r"^\d+ \d+ \S+", (self.work / f"{name}.mlf").read_text(), re.M)
                for name in ("exact", "htk", "ours")
            )
            a, b = (np.mean(np.array(side) == np.array(exact)) for side in sides)
            return min(a, b) > 0.95 and b >= a, f"{b:.1%} of words as with no pruning (HTK {a:.1%})"

        return Contest(
            "forced alignment",
            "HVite `-a`",
            lambda: self.tool("HVite", *data, *flags, self._inputs / "dict", self._list),
            lambda cores: self.command(cores, "align", *data, *options, "-o", "ours.mlf"),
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
            "bigram decoding",
            "HVite",
            lambda: self.tool(
                "HVite", *data, *flags, "-w", "wdnet", "-l", "*", "-i", "htk.rec", dictionary, self._list
            ),
            lambda cores: self.command(cores, "decode", *data, *options, "--lm", bigram, "-o", "ours.rec"),
            agreement,
        )

    def tying(self) -> Contest:
        """The call of train.sh that reads untied triphones, grows the trees, and writes the tied model."""
        if not (self.work / "tying/test.rec").exists():
            self.classic(self.launchers, self.fewer_tests(self._inputs, 1000), "tying", 2, "2")
        folder, call = self.work / "tying", ["-H", "tri1/macros", "-H", "tri1/hmmdefs"]

        def tie(tools: Path, cores: int = 1) -> Run:
            result = run([tools / "HHEd", *call, "-M", "tied0", "tree.hed", "triphones"], folder, cores)
            states = re.findall(r"^~s.*\n<MEAN>", (folder / "tied0/hmmdefs").read_text(), re.M)
            return result._replace(output=str(len(states)))

        def agreement(theirs: Run, ours: Run) -> tuple[bool, str]:
            a, b = int(theirs.output), int(ours.output)
            return abs(a - b) < 0.02 * a, f"{b} tied states (HTK {a})"

        return Contest(
            "ML tying, with its files",
            "HHEd",
            lambda: tie(self.htk),
            lambda cores: tie(self.launchers, cores),
            agreement,
        )

    def _coding(self, folder: str) -> list[object]:
        return ["-C", self.pipeline / "code.conf", "-S", self._pairs(self._names("train"), folder)]

    def _our_features(self, cores: int) -> Run:
        return self.command(cores, "feats", *self._coding("ours"))

    def _both_features(self, folder: str) -> list[list[np.ndarray]]:
        return [
            [read_parameters(self.work / side / f"{name}.mfc").frames for side in (folder, "ours")]
            for name in self._names("train")[::25]
        ]
