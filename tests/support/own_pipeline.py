"""The sample voices in the layout of the HTK pipeline, for tests that need only some speech and some models."""

import re
import shutil
from pathlib import Path

from support.an4 import An4
from support.files import put
from support.front_ends import ours
from support.voices import SAMPLES


class OwnPipeline(An4):
    """Our own commands make all of it, so it is no oracle."""

    mask = "*/%%_*.mfc"

    def __init__(self, folder):
        self.folder, self.reference, self.inputs = folder, folder / "reference", folder / "inputs"
        self.config, self.train, self.test = (
            folder / "mono2/config",
            folder / "train.scp",
            folder / "test.scp",
        )

    def make(self, robustam):
        words = self._inputs(robustam)
        speech, folder, reference = ("--data", self.folder / "train", *words), self.folder, self.reference

        def stage(name, *call, listed=None):
            robustam(*call, "-o", folder / name)
            shutil.copytree(folder / name, reference / name, ignore=shutil.ignore_patterns("config", "trees"))
            if listed:
                shutil.copy(folder / name / "hmmlist", reference / listed)
            return "-H", folder / name

        model = stage("flat", "init", *speech)
        model = stage("mono2", "reestimate", *model, *speech, "--passes", 7, listed="monophones")
        self._labels(robustam, *model, *speech, name="aligned.mlf")
        model = stage("tri0", "clone", *model, *speech, listed="triphones")
        model = stage("tri1", "reestimate", *model, *speech, "--passes", 1)
        tying = (
            "--criterion",
            "ml",
            "--stats",
            folder / "tri1/stats",
            "--questions",
            SAMPLES / "questions.hed",
        )
        model = stage("tied0", "tree-split", *model, *tying, *words, listed="tiedlist")
        for size in (2, 4):
            model = stage(f"split{size}", "mix-up", *model, "--to", size)
            model = stage(f"mix{size}", "reestimate", *model, *speech, "--passes", 1)
        self._labels(robustam, *model, *speech, name="tri.mlf")
        shutil.copy(folder / "tied0/trees", reference)
        put(reference / "fulllist", (reference / "triphones").read_text() + "z-ey+sh\n")
        ours(
            "HBuild",
            "-s",
            "<s>",
            "</s>",
            "-n",
            self.inputs / "bigram.arpa",
            self.inputs / "words",
            reference / "wdnet",
        )
        put(self.test, (folder / "test/feats.scp").read_text())

    def features(self, name):
        return next(self.folder.glob(f"t*/feats/{name}.mfc"))

    def _inputs(self, robustam):
        entries = [f"{line} sp" for line in (SAMPLES / "dict").read_text().splitlines()] + [
            "<s> [] sil",
            "</s> [] sil",
        ]
        put(self.inputs / "dict", "\n".join(entries) + "\n")
        put(self.inputs / "words", "\n".join(sorted({entry.split()[0] for entry in entries})) + "\n")
        for part in ("train", "test"):
            robustam("prepare", SAMPLES / part, "-o", self.folder / part)
            robustam("feats", "--data", self.folder / part)
            files = (self.folder / part / "feats.scp").read_text().splitlines()
            put(self.inputs / f"{part}.list", "".join(f"{Path(file).stem}\n" for file in files))
            shutil.copy(self.folder / part / "words.mlf", self.inputs / f"{part}.mlf")
        shutil.copy(self.folder / "train/feats.scp", self.train)
        robustam("make-lm", self.folder / "train", "-o", self.inputs / "bigram.arpa")
        return "--dict", self.inputs / "dict"

    def _labels(self, robustam, *call, name):
        robustam("align", *call, "--level", "phone", "-o", self.folder / name)
        timed = (self.folder / name).read_text().replace('.rec"', '.lab"')
        put(self.reference / name, re.sub(r"(?m)^\d+ \d+ (\S+).*", r"\1", timed))
