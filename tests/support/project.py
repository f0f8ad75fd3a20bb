"""A tiny project with a file of every kind, and calls of our commands and HTK's front ends that read them."""

import shlex
import shutil
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from click.testing import CliRunner

from robustam_cli.base.text import composed
from robustam_cli.commands.main import robustam
from robustam_cli.corpus.io.textgrid import Interval, Tier, format_textgrid
from robustam_cli.corpus.utterance import Features
from robustam_cli.features.io.parameters import write_parameters
from robustam_cli.features.kind import ParameterKind

from support.files import put, put_mlf
from support.front_ends import undated
from support.models import random_model, renamed, save_model
from support.speech import PERIOD, draw_frames

STORED = Path(__file__).parents[1] / "stored/version-1"
KIND = ParameterKind.parse("MFCC_0_Z")
PHONES = ("sil", "AH0", "AH1", "3r", "r", "R", "é", "sp")  # The last may be skipped.
WORDS = {"'EM": "AH0 r", "1984": "3r AH1", "CAFÉ": "R é", "O'CLOCK": "AH1 R r"}
SENTENCES = {"anné_1": "CAFÉ 1984 'EM", "anné_2": "O'CLOCK CAFÉ", "bert_1.take.2": "1984 'EM O'CLOCK"}
OUTPUT = Path("out")


def lines(rows):
    return "".join(f"{row}\n" for row in rows)


def phones_of(sentence):
    return ["sil", *(phone for word in sentence.split() for phone in [*WORDS[word].split(), "sp"]), "sil"]


TEXTS = {
    "dict": lines(f"{word} {phones} sp" for word, phones in WORDS.items()),
    "dict.tied": "'EM a n\n1984 n a\nCAFÉ s a\nO'CLOCK a s\n",
    "words": lines(WORDS),
    "all.scp": lines(f"mfc/{name}.mfc" for name in SENTENCES),
    "pairs.scp": "tone.wav out/é.mfc\n",
    "utt2spk": lines(f"{name} {name[:4]}" for name in SENTENCES),
    "text": lines(SENTENCES.values()),
    "config": '# For audio\nHPARM: TARGETKIND = "MFCC_0_Z"\nTARGETRATE = 100000.0\nNUMCEPS = 2\nUSEPOWER = T\n',
    "timed.lab": "0 100000 é -1.5 CAFÉ\n100000 300000 r -2.5\n///\n0 300000 R\n",
    "lm.arpa": "\\data\\\nngram 1=6\nngram 2=2\n\n\\1-grams:\n-99 <s> -0.2\n-0.7 </s>\n"
    + lines(f"-0.7 {word} -0.1" for word in WORDS)
    + "\n\\2-grams:\n-0.2 <s> CAFÉ\n-0.3 CAFÉ 1984\n\n\\end\\\n",
    "net.slf": "VERSION=1.0\nN=5 L=7\nI=0 W=!NULL\nI=1 W=CAFÉ\nI=2 W=O'CLOCK\nI=3 W=1984\nI=4 W=!NULL\n"
    "J=0 S=0 E=1 l=-0.5\nJ=1 S=0 E=2\nJ=2 S=1 E=3\nJ=3 S=2 E=1\nJ=4 S=3 E=2\nJ=5 S=3 E=4\nJ=6 S=1 E=4\n",
    "grammar": "/* orders */\n$thing = CAFÉ | 1984;\n( [ O'CLOCK ] < $thing > { 'EM } )\n",
    "bigram": "!ENTER 0 0.5*2 0\nCAFÉ 0 0.25*2 0.5\nO'CLOCK 0 0.25*2 0.5\n!EXIT 0*4\n",
    "bigram.words": "!ENTER\nCAFÉ\nO'CLOCK\n!EXIT\n",
    "questions.hed": 'QS "L_é" { é-*,AH0-* }\nQS "R_r" { *+r,*+R }\n',
    "edit.hed": "AT 2 4 0.2 {sil.transP}\nMU 3 {(é,r).state[2-4].mix}\nTI é2 {(é,R).state[2]}\n",
    "edit.led": "EX\nIS sil sil\nRE e é\nDE sp\nWB sil\nTC\n",
    "edit.ded": "RS cmu\nRP e é\nMP sil sil sp\n",
    "weights": "robustam-weights 1\noverall 0.2 0.8\nphone é 0.5 0.5\n",
    "table.csv": 'path,text,speaker,start,end\ntone.wav,"Café, 1984.",anné,0,0.1\ntone.wav,\'Em,bert,0.1,0.25\n',
    "kaldi/wav.scp": "tone tone.wav\n",
    "kaldi/segments": "é1 tone 0 0.1\né2 tone 0.1 0.25\n",
    "kaldi/text": "é1 CAFÉ 1984\né2 'EM\n",
    "kaldi/utt2spk": "é1 anné\né2 bert\n",
    "praat/tone.TextGrid": format_textgrid([Tier("anné", [Interval(0.05, 0.2, "CAFÉ")])], 0.25),
    "folder/tone.txt": "Café, 1984.\n",
    "sphinx/etc/a_train.transcription": "<s> CAFÉ 1984(2) </s> (tone)\n",
    "sphinx/etc/a_train.fileids": "anné/tone\n",
    "part.ctm": "anné_1 1 0.00 0.25 CAFÉ 0.9\n",
    "turns.rttm": "SPEAKER tone 1 0.00 0.25 <NA> <NA> anné <NA> <NA>\n",
}

DATA = "-S all.scp -I words.mlf"
MMFS = "-H mono/macros -H mono/hmmdefs"
TIED = f"{DATA} --dict dict.tied"
CLASSES = "stored/transforms/model-cd11384c353f-e113e3.tree"
CALLS = {
    "feats": "feats -C config -S pairs.scp",
    "prepare a table": "prepare table.csv -o out",
    "prepare kaldi": "prepare kaldi -o out",
    "prepare praat": "prepare praat -o out",
    "prepare a folder": "prepare folder -o out",
    "prepare sphinx": "prepare sphinx/etc/a_train.transcription -o out",
    "init": "init -S all.scp --dict dict -o out",
    "reestimate": f"reestimate -H mono {DATA} --dict dict --passes 1 -o out",
    "align": f"align -H mono {DATA} --dict dict --level phone -o out/mlf",
    "align phones": "align -H mono -S all.scp -I phones.mlf -o out/mlf",
    "decode": "decode -H mono -S all.scp --dict dict --lm lm.arpa -o out/mlf",
    "decode a network": "decode -H mono -S all.scp --dict dict --network net.slf -o out/mlf",
    "decode compiled": "decode -H mono -S all.scp --dict dict --lm lm.bin -o out/mlf",
    "compile-lm": "compile-lm lm.arpa -o out/lm",
    "score-boundaries": "score-boundaries timed.lab timed.lab",
    "merge": "merge part.ctm -o out/all.ctm",
    "report": "report tied --results found.mlf -I words.mlf -o out/html",
    "score": "score -I words.mlf --speakers utt2spk found.mlf",
    "make-lm": "make-lm text --order 2 -o out/arpa",
    "tree-split": "tree-split -H tri --stats tri.acc --dict dict --questions questions.hed -o out",
    "update": "update -H tri tri.acc -o out",
    "adapt": f"adapt -H mono {DATA} --dict dict --speakers utt2spk --per-speaker --method map -o out",
    "interp-models": "interp-models mono mono --weights weights -o out",
    "train on": f"reestimate -H stored/model {TIED} --passes 1 -o out",
    "transforms": f"align -H stored/model {TIED} --transforms stored/transforms --speakers voices -o out/mlf",
    "mllr": f"adapt -H stored/model {TIED} --method mllr --regression-tree {CLASSES} -o out",
    "smap-adapt": f"smap-adapt -H stored/model {TIED} --tree stored/gaussians.tree -o out",
    "fa-grow": f"fa-grow -H stored/grown {TIED} -o out",
    "shares": "decode -H stored/interpolated -S all.scp --dict dict.tied --adapt interpolation -o out/mlf",
    "online-adapt": "online-adapt -H stored/model --dict stored/dict -S all.scp --state out/state -o out/mlf",
    "inspect": "inspect turns.rttm",
    "HCopy": "htk HCopy -C config -S pairs.scp",
    "HList": "htk HList -h mfc/anné_1.mfc",
    "HERest": f"htk HERest {MMFS} -S all.scp -I phones.mlf -m 1 -M out mono/hmmlist",
    "HVite -a": f"htk HVite -a -m {MMFS} {DATA} -i out/mlf dict mono/hmmlist",
    "HVite -w": f"htk HVite -w net.slf {MMFS} -S all.scp -i out/mlf dict mono/hmmlist",
    "HHEd": f"htk HHEd {MMFS} -M out edit.hed mono/hmmlist",
    "HHEd RC": f"htk HHEd {MMFS} -M out classes.hed mono/hmmlist",
    "HHEd on binary": "htk HHEd -H binary.mmf -M out /dev/null mono/hmmlist",
    "HLEd": "htk HLEd -d dict -l * -i out/mlf edit.led words.mlf",
    "HLEd on a file": "htk HLEd -l out sort.led timed.lab",
    "HDMan": "htk HDMan -m -w words -g edit.ded out/dict dict",
    "HResults": "htk HResults -I words.mlf words found.mlf",
    "HLStats": "htk HLStats -b out/bigram -o words words.mlf",
    "HBuild -n": "htk HBuild -s <s> </s> -n lm.arpa words.ends out/slf",
    "HBuild -m": "htk HBuild -m bigram bigram.words out/slf",
    "HParse": "htk HParse grammar out/slf",
}

# The files that a call reads without naming them.
UNNAMED = {
    "tone.wav": ["feats", "HCopy"],
    "mfc/anné_1.mfc": ["init", "reestimate", "decode", "adapt"],
    "mono/macros": ["reestimate"],
    "mono/hmmdefs": ["reestimate", "decode", "adapt"],
    "mono/hmmlist": ["align"],
    **{f"kaldi/{name}": ["prepare kaldi"] for name in ("wav.scp", "segments", "text", "utt2spk")},
    "praat/tone.TextGrid": ["prepare praat"],
    "folder/tone.txt": ["prepare a folder"],
    "sphinx/etc/a_train.fileids": ["prepare sphinx"],
    "tied/sizing": ["report"],
    "stats": ["HHEd RC"],
    "stored/model/config": ["train on"],
    "stored/model/trees": ["train on"],
    "stored/model/priors": ["train on"],
    "stored/model/sat/origin": ["transforms"],
    "stored/grown/growth": ["fa-grow"],
    "stored/interpolated/shares": ["shares"],
    "stored/transforms/voice_f3.xform": ["transforms"],
    "stored/transforms/model-cd11384c353f-e113e3.base": ["transforms"],
    "stored/stream.state": ["online-adapt"],
}
OTHER_TEXTS = ["words.mlf", "found.mlf", "phones.mlf", "stored/gaussians.tree", CLASSES]
BINARY = ["tone.wav", "mfc/anné_1.mfc", "stored/stream.state", "tri.acc", "binary.mmf", "lm.bin"]
FILES = list(dict.fromkeys([*TEXTS, *OTHER_TEXTS, *UNNAMED, *BINARY]))


def readers_of(file):
    named = [name for name, call in CALLS.items() if file in call.split()[1:]]
    return named + UNNAMED.get(file, [])


@contextmanager
def changed(file, content):
    path = Path(file)
    before = path.read_bytes()
    put(path, content)
    try:
        yield
    finally:
        path.write_bytes(before)


class Outcome(NamedTuple):
    code: int
    printed: str
    written: dict[str, bytes]
    messages: str

    @property
    def result(self):
        """Of a call that must succeed."""
        assert self.code == 0, self.messages
        return self.printed, self.written

    @property
    def refusal(self):
        """The messages of a call that must fail."""
        assert self.code == 1, self.messages
        return self.messages


def run(call):
    """Run a call, or one of `CALLS`, in the working folder, and clear its outputs away. A traceback is raised."""
    if call == "online-adapt":
        put(OUTPUT / "state", Path("stored/stream.state").read_bytes())
    try:
        result = CliRunner().invoke(robustam, shlex.split(CALLS.get(call, call)), catch_exceptions=False)
        files = {
            composed(str(p.relative_to(OUTPUT))): p.read_bytes() for p in OUTPUT.rglob("*") if p.is_file()
        }
    finally:
        shutil.rmtree(OUTPUT, ignore_errors=True)
    return Outcome(result.exit_code, undated(result.stdout), files, result.stderr)


def make_project():
    """Fill the working folder."""
    rng = np.random.default_rng(0)
    model = replace(renamed(random_model(rng, hmms=len(PHONES), dims=3, tee=True), *PHONES), kind=KIND)
    Path("mono").mkdir()
    save_model(model, Path("mono"))
    for name, sentence in SENTENCES.items():
        frames = draw_frames(rng, model, phones_of(sentence))
        write_parameters(f"mfc/{name}.mfc", Features(frames, KIND, PERIOD), crc=False)
    soundfile.write("tone.wav", np.sin(np.arange(2000) / 3) / 2, 8000)
    for folder in ("praat", "folder", "sphinx/wav/anné"):
        put(Path(folder, "tone.wav"), Path("tone.wav").read_bytes())
    shutil.copytree(STORED, "stored")
    for name, text in TEXTS.items():
        put(Path(name), text)
    put(Path("words.ends"), lines([*WORDS, "<s>", "</s>"]))
    put(Path("voices"), lines(f"{name} voice_f3" for name in SENTENCES))
    put(Path("sort.led"), "SO\n")
    put(Path("classes.hed"), "LS stats\nRC 2 classes\n")
    put_mlf(Path("words.mlf"), SENTENCES)
    put_mlf(Path("found.mlf"), SENTENCES | {"anné_2": "O'CLOCK 1984"}, "rec")
    put_mlf(Path("phones.mlf"), {name: " ".join(phones_of(words)) for name, words in SENTENCES.items()})
    for call in (
        "clone -H mono -I words.mlf --dict dict -o tri",
        f"align-stats -H tri {DATA} --dict dict -o tri.acc",
        f"htk HHEd {MMFS} -B -w binary.mmf /dev/null mono/hmmlist",
        CALLS["tree-split"].replace("-o out", "-o tied"),
        "compile-lm lm.arpa -o lm.bin",
        CALLS["HERest"].replace("-M out", "-M out -s stats"),
    ):
        assert (outcome := run(call)).code == 0, outcome.messages


def text_of(file):
    return Path(file).read_text()
