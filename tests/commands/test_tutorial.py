import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import soundfile
import soxr

from robustam_cli.corpus.io.textgrid import read_textgrid

from support.files import put

ROOT = Path(__file__).parents[2]
FORMS = [
    ("wav", 44100, "PCM_24", 2),
    ("wav", 48000, "FLOAT", 1),
    ("mp3", 22050, None, 2),
    ("flac", 16000, None, 1),
]


def test_the_tutorial_takes_a_messy_folder_to_textgrids(robustam, here):
    texts = {}
    for number, clip in enumerate(sorted(ROOT.glob("data_samples/train/*/*.ogg"))[::3]):
        (extension, rate, coding, channels), texts[clip.stem] = (
            FORMS[number % 4],
            clip.with_suffix(".txt").read_text(),
        )
        first, *rest = texts[clip.stem].lower().split()
        text = here / "data_samples/train" / f"é {clip.parent.name}" / f"{clip.stem}.txt"
        put(text, f"“{first.title()}, {' '.join(rest)}.”\r\n".encode("utf-16"))
        samples = soxr.resample(soundfile.read(clip)[0], 16000, rate)
        soundfile.write(text.with_suffix(f".{extension}"), np.tile(samples[:, None], channels), rate, coding)
    shutil.copy(ROOT / "data_samples/dict", here / "data_samples")

    commands = re.findall(r"^    robustam (.*)", (ROOT / "docs/tutorial.md").read_text(), re.MULTILINE)
    for command in commands[2:]:  # The first two need more speech, and are run with the other examples.
        result = robustam.run(*shlex.split(command))
        assert result.exit_code == 0, result.output
    for name, text in texts.items():
        words, phones = read_textgrid(here / f"tutorial/textgrids/{name}.TextGrid")
        assert [word.text for word in words.intervals if word.text] == text.split()
        assert len(phones.intervals) > len(words.intervals)


def test_the_htk_tutorials_first_step_puts_the_stand_ins_first_on_the_path(here, monkeypatch):
    step = (ROOT / "docs/tutorial-htk.md").read_text().split("\n## ")[1]
    install, export, _ = re.findall(r"^    (.*)", step, re.MULTILINE)
    put(here / "htk/HList", "#!/bin/sh\nexit 1\n").chmod(0o755)
    for folder in (here / "htk", Path(sys.executable).parent):
        monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    script = f'{install}\n{export}\ncd htk\nHList -h -z "$0"'
    clip = ROOT / "data_samples/test/voice_f3/f3_01.ogg"
    printed = subprocess.run(["bash", "-ec", script, clip], check=True, capture_output=True, text=True).stdout
    assert re.search(rf"Num Samples: +{soundfile.info(clip).frames}\b", printed)
