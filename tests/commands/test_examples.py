"""The examples under --help, in the README and in the manual run as written, in the folder that the demo leaves.

CONTRIBUTING.md gives the rule for which examples of a page those are.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from robustam_cli.commands.main import COMMANDS
from robustam_cli.commands.main import robustam as program

from support.examples import runnable_examples
from support.files import put

ROOT = Path(__file__).parents[2]
PAGES = {
    path.name: runnable_examples(path.read_text())
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
del PAGES["commands.md"]  # It holds the examples under --help.
WORDS = "--dict data_samples/dict"

# What a command's examples take for granted.
BEFORE = {
    "feats": ["prepare data_samples/test -o data/test"],
    "sum-stats": [
        f"align-stats -H exp/flat --data data/train {WORDS} -o exp/flat.1.acc",
        f"align-stats -H exp/flat --data data/test {WORDS} -o exp/flat.2.acc",
    ],
    "score-boundaries": [
        f"align -H exp/model --data data/test {WORDS} --format textgrid -o textgrids",
        f"align -H exp/model --data data/test {WORDS} --level phone -o phones.mlf",
    ],
    "report": [f"align -H exp/model --data data/test {WORDS} --format csv -o aligned.csv"],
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

# The user's own files that pages speak of, and what stands in for each.
STAND_INS = {
    "dict": "data_samples/dict",
    "my/recordings": "data_samples/test/voice_f3",
    "my/dict": "data_samples/dict",
    "my/train": "data_samples/test",
    "my/test": "data_samples/test/voice_f3",
    "data/new": "data/test",
    "in_order.scp": "data/test/audio.scp",
    **dict.fromkeys(["model", "pooled", "tied"], "exp/model"),
    **dict.fromkeys(["bigram.arpa", "lm.arpa"], "exp/lm.arpa"),
}
# What else a page takes for granted.
BEFORE_PAGE = {
    "interpolation.md": [
        *(f"prepare data_samples/train/voice_{v} -o data/{n}" for n, v in [("a", "f1"), ("b", "m1")]),
        *(f"prepare data_samples/test/voice_{v} -o data/{n}" for n, v in [("dev", "f3"), ("raw", "m3")]),
    ],
    "sizing.md": [
        f"init --data data/test {WORDS} -o flat",
        f"clone -H flat --data data/train {WORDS} -o tri",
        f"align-stats -H tri --data data/test {WORDS} -o tri.acc",
    ],
}


@pytest.fixture(scope="module")
def demo(robustam, tmp_path_factory):
    """The demo's figures, its folder, and a copy of that from which to restore it."""
    base = tmp_path_factory.mktemp("examples")
    folder = base / "my work"
    figures = robustam("demo", "-o", folder)
    recordings = [soundfile.read(path)[0] for path in sorted(folder.glob("data_samples/test/*/*.ogg"))[::7]]
    soundfile.write(folder / "speech.wav", recordings[0], 16000)
    soundfile.write(folder / "meeting.wav", np.concatenate(recordings), 16000)
    put(folder / "code.conf", "SOURCEFORMAT = WAV\nTARGETKIND = MFCC_0\nTARGETRATE = 100000\n")
    put(folder / "pairs.scp", "speech.wav speech.mfc\n")
    search = (
        "-H",
        folder / "exp/model",
        "--dict",
        folder / "data_samples/dict",
        "--lattices",
        folder / "lattices",
    )
    robustam("decode", *search, "-S", put(base / "scp", f'"{folder}/speech.wav"\n'), "-o", base / "rec")
    put(folder / "dev.list", "voice_f1\n")
    return figures, folder, shutil.copytree(folder, base / "copy")


@pytest.fixture
def run(robustam, demo, monkeypatch):
    """Runs a command line in the demo's folder. That keeps its path, so `train` finds its stages up to date."""
    _, folder, copy = demo
    shutil.rmtree(folder)
    monkeypatch.chdir(shutil.copytree(copy, folder))
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)

    def run(line):
        if line.split()[:2] == ["robustam", "demo"]:  # It has run, so only its options are checked.
            program.get_command(None, "demo").make_context("demo", shlex.split(line)[2:])
        elif re.search(r"[|<>&;~]|[ /]\*", re.sub(r"'.*?'", "", line)):
            shell = subprocess.run(["bash", "-o", "pipefail", "-c", line], capture_output=True, text=True)
            assert shell.returncode == 0, f"{line}\n{shell.stderr}"
        else:
            result = robustam.run(*shlex.split(line)[1:])
            assert result.exit_code == 0, f"{line}\n{result.output}"

    return run


def copy_files(copies):
    for source, target in copies.items():
        put(Path(target), Path(source).read_bytes())


def test_the_demo_recognises_voices_that_it_never_heard(demo):
    figures, _, folder = demo
    assert figures["words"] == 396
    assert figures["wer"] < 5
    assert "voice_m6" in (folder / "report.html").read_text()


def test_every_example_under_help_works(run):
    for name in COMMANDS:
        copy_files(COPIES.get(name, {}))
        for line in BEFORE.get(name, []):
            run(f"robustam {line}")
        for line in program.get_command(None, name).epilog.split("Example:\n")[1].splitlines():
            assert line.strip().startswith(f"robustam {name} ")
            run(line.strip())


@pytest.mark.parametrize("page", [page for page, examples in PAGES.items() if examples])
def test_every_example_in_a_page_works(run, page):
    copy_files(COPIES["score"])
    for name, source in STAND_INS.items():
        Path(name).parent.mkdir(exist_ok=True)
        (shutil.copytree if Path(source).is_dir() else shutil.copy)(source, name)
    for line in BEFORE_PAGE.get(page, []):
        run(f"robustam {line}")
    names = {}
    for language, text in PAGES[page]:
        if language == "python":
            exec(text, names)
        else:
            run(text)


def test_the_rule_for_which_examples_run():
    page = """Prose that names
robustam in passing.

    $ robustam a -H model \\
        -o b   # with a NOTE
    robustam train --data DATA
    robustam train --dict $P/dict
    robustam train ...
    make demo

```sh
robustam htk HERest
```
```python
x = 1
```
"""
    assert [text for _, text in runnable_examples(page)] == [
        "robustam a -H model -o b",
        "robustam htk HERest",
        "x = 1\n",
    ]
