"""A pass and a decoding beside Kaldi's, with the very same model. Each public method is a job of compare.py.

Kaldi has the beams of its usual recipes. Its graphs, and its features with their differences, are made beforehand.
"""

import re
import struct
from collections.abc import Iterable
from pathlib import Path

import kaldi_files
from bench import figures, peer_folder
from contests import Contest, path_with
from reference import Reference
from timing import Run, run

from robustam_cli.base.config import read_configs
from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.corpus.io.mlf import write_mlf
from robustam_cli.corpus.io.script import utterance_of
from robustam_cli.corpus.utterance import Label
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.search.pronouncer import Pronouncer

SCALE, PENALTY, STEP = 1 / 15, -20, 20
GRAPHS = f"""
gmm-copy model.txt model
fstcompile lexicon.txt | fstarcsort --sort_type=olabel >L.fst
compile-train-graphs --read-disambig-syms=marks tree model L.fst ark:text ark:graphs
arpa2fst --disambig-symbol='#0' --read-symbol-table=words bigram.arpa | fstarcsort >G.fst
fsttablecompose L.fst G.fst | fstdeterminizestar --use-log=true | fstminimizeencoded | fstpushspecial |
  fstcomposecontext --context-size=1 --central-position=0 --read-disambig-syms=marks ilabels | fstarcsort >CLG.fst
make-h-transducer --disambig-syms-out=ids --transition-scale={SCALE} ilabels tree model >H.fst
fsttablecompose H.fst CLG.fst | fstdeterminizestar --use-log=true | fstrmsymbols ids | fstrmepslocal |
  fstminimizeencoded | add-self-loops --self-loop-scale={SCALE} --reorder=true model |
  fstconvert --fst_type=const >HCLG.fst
"""
PASS = """
gmm-align-compiled --transition-scale=1 --acoustic-scale=0.1 --self-loop-scale=0.1 --beam=10 --retry-beam=40 \
  model ark:graphs ark:train.ark ark:alignments
gmm-acc-stats-ali model ark:train.ark ark:alignments statistics
"""
DECODING = f"""
gmm-latgen-faster --max-active=7000 --beam=13 --lattice-beam=6 --acoustic-scale={SCALE} --allow-partial=true \
  --determinize-lattice=false model HCLG.fst ark:test.ark ark:lattices ark,t:hypotheses
"""


class BesideKaldi(Reference):
    def kaldi_pass(self) -> Contest:
        """Kaldi follows only the best path, and we sum over all."""
        self._prepare()
        call = ["align-stats", *self._data("train"), "-I", self._inputs / "train.mlf", "-o", "ours.acc"]

        def agreement(theirs: Run, ours: Run) -> tuple[bool, str]:
            a = float(re.findall(r"avg like per frame \(Gaussian only\) = (\S+)", theirs.output)[-1])
            b = figures(ours)["loglike_per_frame"]
            return abs(a - b) < 1, f"log-likelihood {b:.2f} (Kaldi {a:.2f}, without transitions)"

        peer = "`gmm-align-compiled` and `gmm-acc-stats-ali`"
        return Contest(
            "a pass over words",
            peer,
            lambda: self._shell(PASS),
            lambda cores: self.command(cores, *call),
            agreement,
        )

    def kaldi_decoding(self) -> Contest:
        """Both sides make lattices. Ours give the confidences of a CTM file."""
        words = self._prepare()
        call = [
            "decode",
            *self._data("test", STEP),
            "--lm",
            self._inputs / "bigram.arpa",
            "--word-penalty",
            PENALTY,
        ]

        def agreement(theirs: Run, ours: Run) -> tuple[bool, str]:
            rows = map(str.split, (self.work / "kaldi-model/hypotheses").read_text().splitlines())
            write_mlf(
                self.work / "kaldi.rec",
                ((name, [Label(words[int(w) - 1]) for w in said]) for name, *said in rows),
            )
            self.command(2, *call, "-o", "ours.rec")
            a, b = (self.word_error_rate(self._inputs / "test.mlf", rec) for rec in ("kaldi.rec", "ours.rec"))
            return b <= a + 0.3, f"WER {b:.2f}% (Kaldi {a:.2f}%)"

        return Contest(
            "bigram decoding, with lattices",
            "`gmm-latgen-faster`",
            lambda: self._shell(DECODING),
            lambda cores: self.command(cores, *call, "--format", "ctm", "-o", "ours.ctm"),
            agreement,
        )

    def _data(self, part: str, step: int = 1) -> list[object]:
        return [
            *self._model,
            "--hmm-list",
            self._list,
            "--dict",
            self._inputs / "dict",
            "-S",
            self._script(part, step),
        ]

    def _shell(self, script: str) -> Run:
        path = path_with(peer_folder("KALDI_BIN", "gmm-latgen-faster"))
        return run(
            ["bash", "-euo", "pipefail", "-c", script],
            self.work / "kaldi-model",
            1,
            PATH=path,
            OPENBLAS_NUM_THREADS="1",
        )

    def _prepare(self) -> list[str]:
        """Write Kaldi's files, unless an earlier run has. Returns its words."""
        peer_folder("KALDI_BIN", "gmm-latgen-faster")
        folder, lexicon = self.work / "kaldi-model", read_dictionary(self._inputs / "dict")
        words = sorted(lexicon.words)
        if (folder / "done").exists():
            return words
        self.emptied(folder.name).mkdir()

        def put(name: str, lines: Iterable[object]) -> None:
            (folder / name).write_text("".join(f"{line}\n" for line in lines))

        model = read_mmfs([self._reference / "macros", self._reference / "hmmdefs"], self._list)
        arcs, marks = kaldi_files.lexicon(Pronouncer(model, lexicon), words, SCALE, PENALTY)
        numbers = {word: number for number, word in enumerate(["<eps>", *words, "#0"])}
        said = read_labels([self._inputs / "train.mlf"]).by_name()
        put("model.txt", kaldi_files.acoustic_model(model))
        put("tree", [kaldi_files.tree(model)])
        put("lexicon.txt", arcs)
        put("marks", marks)
        put("words", (f"{word} {number}" for word, number in numbers.items()))
        put(
            "text",
            (" ".join([name, *(str(numbers[w]) for w in said[name].names)]) for name in self._names("train")),
        )
        put("bigram.arpa", [(self._inputs / "bigram.arpa").read_text()])
        self._write_archive(folder / "train.ark", self._names("train"))
        self._write_archive(folder / "test.ark", self._names("test")[STEP - 1 :: STEP])
        self._shell(GRAPHS + "touch done")
        return words

    def _write_archive(self, path: Path, names: list[str]) -> None:
        pipeline, folder = (
            FeaturePipeline(read_configs([self.pipeline / "train.conf"])),
            self.work / self._features,
        )
        with path.open("wb") as file:
            for name in names:
                frames = pipeline.read(utterance_of(f"{folder}/{name}.mfc")).frames
                file.write(
                    f"{name} \0BFM ".encode() + struct.pack("<bibi", 4, len(frames), 4, frames.shape[1])
                )
                file.write(frames.astype("<f4").tobytes())
