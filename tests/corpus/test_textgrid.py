import shutil
import subprocess

import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.segments import read_segments
from robustam_cli.corpus.io.textgrid import Interval, Tier, format_textgrid, read_textgrid
from robustam_cli.corpus.layouts.table import read_table

from support.damage import share_refused
from support.files import put

TEXTS = ['say "é" ! 12', "", "<script>\n$(x)"]
TIERS = [
    Tier("Zoë - words", [Interval(0, 0.5, TEXTS[0]), Interval(1, 1, "lost"), Interval(1.25, 3, TEXTS[2])])
]
EXPECTED = [("Zoë - words", list(zip([0, 0.5, 1.25], [0.5, 1.25, 3], TEXTS, strict=True)))]
RESAVE = """
Read from file: "ours.TextGrid"
Insert point tier: 1, "tones"
Insert point: 1, 0.25, "H*"
Save as text file: "long.TextGrid"
Save as short text file: "short.TextGrid"
Save as binary file: "binary.TextGrid"
"""


def contents(path):
    return [(tier.name, [interval[:3] for interval in tier.intervals]) for tier in read_textgrid(path)]


@pytest.fixture
def ours(tmp_path):
    return put(tmp_path / "ours.TextGrid", format_textgrid(TIERS, 3))


def test_gaps_are_filled_and_any_text_comes_back(ours):
    assert contents(ours) == EXPECTED
    assert [interval.line for interval in read_textgrid(ours)[0].intervals] == [18, 22, 26]


@pytest.mark.skipif(not shutil.which("praat"), reason="needs Praat")
def test_praat_reads_ours_and_we_read_praats(ours, tmp_path):
    subprocess.run(["praat", "--no-pref-files", "--run", put(tmp_path / "resave.praat", RESAVE)], check=True)
    assert contents(tmp_path / "long.TextGrid") == contents(tmp_path / "short.TextGrid") == EXPECTED
    with pytest.raises(InputError, match="binary TextGrid"):
        read_textgrid(tmp_path / "binary.TextGrid")


@pytest.mark.parametrize(
    ("size", "fault"), [("2", "more intervals"), ("4", "end of the file"), ("1e18", "hold")]
)
def test_a_wrong_size_is_refused(ours, size, fault):
    put(ours, ours.read_text().replace("intervals: size = 3", f"intervals: size = {size}"))
    with pytest.raises(InputError, match=fault):
        read_textgrid(ours)


def test_damaged_lists_of_utterances_are_read_or_refused(ours, tmp_path):
    table = put(tmp_path / "t.csv", 'path,start,end,text,speaker\na.wav,0,1.5,"A, B",s\nb.wav,2,3,C,t\n')
    segments = put(tmp_path / "segments", "u r 0 1.5\nv r 1.5 -1\n")
    for read, path in (read_textgrid, ours), (read_table, table), (read_segments, segments):
        assert share_refused(read, path) > 0.3
