import re
import shlex
import shutil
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
