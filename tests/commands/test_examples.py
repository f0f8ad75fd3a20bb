"""Every example under --help runs as written, in the order of the commands, on the sample corpus."""

import shlex
import shutil
from pathlib import Path

import numpy as np
import soundfile

from robustam_cli.commands.main import COMMANDS
from robustam_cli.commands.main import robustam as program

SAMPLES = Path(__file__).parents[2] / "data_samples"
WORDS = "--dict data_samples/dict"

# What a command's examples take for granted.
BEFORE = {
    "feats": ["prepare data_samples/test -o data/test"],
    "sum-stats": [
        f"align-stats -H exp/flat --data data/train {WORDS} -o exp/flat.1.acc",
        f"align-stats -H exp/flat --data data/test {WORDS} -o exp/flat.2.acc",
    ],
    "tree-split": [f"align-stats -H exp/tri --data data/train {WORDS} -o exp/tri.acc"],
    "interp-weights": [
        f"reestimate -H exp/model --data data/train {WORDS} --passes 1 -o exp/a",
        f"reestimate -H exp/model --data data/test {WORDS} --passes 1 -o exp/b",
    ],
}
COPIES = {
    "score": {"data/test/words.mlf": "test.mlf", "test.rec": "new.rec", "./data/test/words.mlf": "old.rec"},
    "inspect": {
        "exp/model/macros": "hmm9/macros",
        "exp/model/hmmdefs": "hmm9/hmmdefs",
        "exp/model/hmmlist": "tiedlist",
    },
}


def examples(name):
    return [
        line.strip() for line in program.get_command(None, name).epilog.split("Example:\n")[1].splitlines()
    ]


def test_every_example_works(robustam, here):
    (here / "data_samples").symlink_to(SAMPLES)
    (here / "hmm9").mkdir()
    (here / "code.conf").write_text("SOURCEFORMAT = WAV\nTARGETKIND = MFCC_0\nTARGETRATE = 100000\n")
    recordings = [soundfile.read(path)[0] for path in sorted(SAMPLES.glob("test/*/*.ogg"))[::7]]
    soundfile.write("speech.wav", recordings[0], 16000)
    soundfile.write("meeting.wav", np.concatenate(recordings), 16000)
    for name in COMMANDS:
        for source, target in COPIES.get(name, {}).items():
            shutil.copy(source, target)
        for line in BEFORE.get(name, []):
            robustam(*line.split())
        for line in examples(name):
            assert line.startswith(f"robustam {name} ")
            result = robustam.run(*shlex.split(line.replace("~", str(here)))[1:])
            assert result.exit_code == 0, f"{line}\n{result.output}"
