"""A call of every command and front end that writes, in the project of `support.project`. All outputs lie in `out`."""

import shlex
from pathlib import Path

import numpy as np
import soundfile

from robustam_cli.commands.main import robustam
from robustam_cli.commands.options import Written
from robustam_cli.htk.registry import load_tool

from support import project
from support.files import put, put_mlf
from support.project import DATA, MMFS, STORED, TIED
from support.signals import babble

WORDS = "-H stored/model --dict stored/dict"
PROTO = "-S all.scp -I timed.mlf -l r -M out"
CALLS = [
    *(call for call in project.CALLS.values() if "out" in call and "--state" not in call),
    "feats -C config tone.wav out/a.mfc",
    "prepare data --only-speakers voices.list --speakers utt2spk -o out",
    "train --data speech --dict stored/dict -C fast.conf --max-gaussians 1 -o out",
    f"align-stats -H mono {DATA} --dict dict -C mono/config -o out/acc",
    "sum-stats -H tri tri.acc -o out/acc",
    "clone -H mono -I words.mlf --dict dict -o out",
    "questions -H tri --stats tri.acc -o out/hed",
    "mix-up -H mono --to 4 -o out",
    "make-dict data --dict dict -o out/dict",
    "pack mono --dict dict -o out/zip",
    "textgrids spoken -H stored/model --dict stored/dict -o out",
    "normalise -H mono --data data --dict dict --no-warp -o out",
    "mllt -H mono --data data --dict dict -o out",
    "mmi -H mono --data data --dict dict --passes 1 -o out",
    "mpe -H mono --data data --dict dict --passes 1 -o out",
    "lda -H mono --data data --dict dict --splice 1 --dims 2 -o out",
    "hlda -H mono --data data --dict dict --dims 2 -o out",
    "count-pronunciations -H mono --data data --dict dict -o out",
    "augment speech --kind noise -o out",
    "make-lm data --dict dict -o out/arpa",
    "align -H mono --data data --dict dict --format textgrid -o out",
    "decode -H mono --data data --dict dict --lm lm.arpa --format ctm --lattices out/lattices -o out/ctm",
    "tune -H mono --data data --dict dict --lm lm.arpa -o out/tuning",
    "gaussian-tree -H mono -o out/tree",
    f"adapt -H mono {DATA} --dict dict --method map -o out",
    f"interp-weights stored/model stored/model {TIED} -o out/weights",
    f"online-adapt {WORDS} -S all.scp --changes out/turns --save-model out/model -o out/mlf",
    "vad bursts.wav -C config -o out/lab",
    "segment -S all.scp -o out/turns.rttm",
    "cluster-speakers -H mono --data data --dict dict -k 2 -o out",
    "inspect mfc/anné_1.mfc -I timed.mlf --plot out/plot.svg",
    "htk HCopy -C config -I timed.mlf -i out/mlf tone.wav out/a.mfc",
    "htk HCompV -C mono/config -f 0.01 -m -S all.scp -M out proto",
    f"htk HInit {PROTO} -m 1 proto",
    f"htk HRest {PROTO} -m 1 proto",
    f"htk HERest {MMFS} -S all.scp -I phones.mlf -m 1 -M out -s out/stats mono/hmmlist",
    f"htk HMMIRest {MMFS} -q marks -r marks -M out -s out/stats mono/hmmlist mfc/anné_1.mfc",
    f"htk HVite -a {MMFS} {DATA} -l out dict mono/hmmlist",
    *(
        f"htk {tool} {MMFS} -S all.scp -w lm.arpa -i out/mlf marked mono/hmmlist"
        for tool in ("HDecode", "HDecode.mod")
    ),
    "htk HLRescore -f -i out/mlf dict lattices/a.lat",
    "rescore lattices --dict dict --lattices out/lattices -o out/mlf",
    f"htk HHEd {MMFS} -w out/mmf edit.hed mono/hmmlist",
    "htk HLEd -n out/list -i out/mlf sort.led words.mlf",
    "htk HDMan -l out/log -n out/phones out/dict dict",
    "htk HLStats -l out/list words words.mlf",
]
# `demo` and `run` only call other commands.
WRITE_NOTHING = {
    "validate",
    "gmm-distance",
    "score",
    "score-boundaries",
    "HList",
    "HResults",
    "HSGen",
    "demo",
    "run",
    "htk",
}
PROTOTYPE = (
    "~o <VECSIZE> 3 <MFCC_0_Z> <BEGINHMM> <NUMSTATES> 3 <STATE> 2 <MEAN> 3 0 0 0 <VARIANCE> 3 1 1 1\n"
    "<TRANSP> 3 0 1 0 0 0.5 0.5 0 0 0 <ENDHMM>\n"
)


def make_project():
    project.make_project()
    for name, copy in (("all.scp", "feats.scp"), ("words.mlf", "words.mlf"), ("utt2spk", "utt2spk")):
        put(Path("data", copy), Path(name).read_bytes())
    (
        put(Path("voices.list"), "anné\n"),
        put(Path("proto"), PROTOTYPE),
        put(Path("mono/config"), "TARGETKIND = MFCC_0_Z\n"),
    )
    put(Path("marked"), Path("dict").read_text() + "<s> [] sil\n</s> [] sil\n")
    put(Path("lattices/a.lat"), "N=2 L=1\nJ=0 S=0 E=1 W=A a=-1\n")
    put(Path("marks/anné_1.lat"), "N=2 L=1\nI=0 t=0\nI=1 t=0.2\nJ=0 S=0 E=1 W=A a=-1 d=:r,0.2:\n")
    put(Path("fast.conf"), "TARGETKIND = MFCC_0\nTARGETRATE = 100000\nNUMCEPS = 2\n")
    put(Path("timed.mlf"), '#!MLF!#\n"*.lab"\n0 1000000 r\n.\n')
    soundfile.write("bursts.wav", babble(48000) // np.repeat([100, 1, 100], 16000).astype(np.int16), 16000)
    put(Path("speech/audio.scp"), "bursts.wav\n")
    put_mlf(Path("speech/words.mlf"), {"bursts": (STORED / "dict").read_text().split()[0]})
    put(Path("spoken/bursts.txt"), (STORED / "dict").read_text().split()[0])
    put(Path("spoken/bursts.wav"), Path("bursts.wav").read_bytes())


def name_of(call):
    words = call.split()
    return words[words[0] == "htk"]


def roles(call):
    """The places among its words of a call's outputs, and the paths that it names as inputs.

    An output is whatever lies in `out`, so that one which a command fails to declare is tried too.
    """
    words = shlex.split(call)
    outputs = [place for place, word in enumerate(words) if Path(word).parts[:1] == ("out",)]
    first = 2 if words[0] == "htk" else 1
    inputs = [
        Path(word) for word in words[first:] if Path(word).parts[:1] != ("out",) and Path(word).exists()
    ]
    return words, outputs, [path for path in dict.fromkeys(inputs) if not path.is_char_device()]


def declared_outputs(name):
    """The options or flags that a command declares as outputs."""
    if name[0] == "H":
        return {role for role in load_tool(name).writes if role[0] == "-"}
    return {
        option.opts[0]
        for option in robustam.get_command(None, name).params
        if isinstance(option.type, Written)
    }
