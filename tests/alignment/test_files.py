"""Tables, the utterance tier, scores of boundaries, and the report."""

import base64
import csv
import io
import re

import matplotlib.image
import numpy as np
import pytest
import soundfile

from robustam_cli.corpus.io.intervals import Row, read_rows, write_table
from robustam_cli.corpus.io.textgrid import Interval, Tier, format_textgrid, read_textgrid

from support.files import put
from support.voices import RATE


def test_a_spreadsheet_computes_no_cell_and_knows_the_encoding(tmp_path):
    texts = ["=1+1", "@", "-a", "+b", "'=c", "l'a", 'a,"b"', "ʃ"]
    rows = [Row(text, text, text, text, 0.5, 0.75, 0.25, "phone", text) for text in texts]
    write_table(tmp_path / "a.csv", [rows])
    assert (
        (tmp_path / "a.csv")
        .read_bytes()
        .startswith(b"\xef\xbb\xbffile,speaker,word,phone,start,end,duration,confidence")
    )
    cells = list(csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    assert not [cell for row in cells for cell in row if cell[0] in "=+-@"]
    assert cells[-1][4:8] == ["0.5000", "0.7500", "0.2500", "0.25"]
    assert read_rows(tmp_path / "a.csv") == rows


def test_tables_of_shards_join_to_the_whole(voices, robustam, tmp_path):
    data = voices.corpus(tmp_path, {str(n): (voices.clips[n], voices.texts[n]) for n in range(6)})
    for name, shard in (("whole", "1/1"), ("a", "1/2"), ("b", "2/2")):
        voices.align(data, tmp_path / name, "--format", "csv", "--shard", shard)
    robustam("merge", tmp_path / "a", tmp_path / "b", "-o", tmp_path / "joined")
    assert (tmp_path / "joined").read_text() == (tmp_path / "whole").read_text()


@pytest.fixture
def talk(voices, robustam, tmp_path):
    """A recording with a tier of sentences."""
    times = np.cumsum([0, *map(len, voices.clips[:3])]) / RATE
    said = [Interval(times[n], times[n + 1], " ".join(voices.texts[n]).capitalize() + "?") for n in range(3)]
    put(tmp_path / "in/talk.TextGrid", format_textgrid([Tier("Anna", said)], times[-1]))
    soundfile.write(tmp_path / "in/talk.wav", np.concatenate(voices.clips[:3]), RATE)
    robustam("prepare", tmp_path / "in", "-o", tmp_path / "data")
    return tmp_path / "data"


def test_the_utterance_tier_is_kept_as_it_was_typed(voices, talk, tmp_path):
    for _ in range(2):
        voices.align(talk, tmp_path / "out", "--format", "textgrid")
    [given], found = (
        read_textgrid(tmp_path / "in/talk.TextGrid"),
        read_textgrid(tmp_path / "out/talk.TextGrid"),
    )
    assert [tier.name for tier in found] == ["words", "phones", "Anna"]
    assert [each[:3] for each in found[2].intervals] == [
        pytest.approx(each[:3], abs=1e-4) for each in given.intervals
    ]


@pytest.mark.parametrize(("form", "output"), [("csv", "a.csv"), ("textgrid", "grids")])
def test_a_report_shows_durations_unknown_words_and_spectrograms(
    voices, robustam, talk, tmp_path, form, output
):
    lines = (talk / "words.mlf").read_text().split("\n")
    put(talk / "words.mlf", "\n".join([*lines[:3], "<b>odd", *lines[4:]]))
    voices.align(talk, tmp_path / output, "--format", form, "--unknown", "garbage")
    robustam("report", tmp_path / output, "--data", talk, "-o", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "<td>&lt;b&gt;odd</td><td>spn</td>" in page
    assert "<b>" not in page
    assert "longest tenth" in page
    picture = matplotlib.image.imread(io.BytesIO(base64.b64decode(re.search('base64,([^"]+)', page)[1])))
    assert picture.shape[1] > 300
    assert picture.std() > 0.1


def grid(path, **tiers):
    return put(
        path,
        format_textgrid([Tier(name, [Interval(*each) for each in own]) for name, own in tiers.items()], 2),
    )


def test_boundaries_are_scored_where_the_labels_agree(robustam, tmp_path):
    put(tmp_path / "ref/a.wrd", "1600 8000 at\n8000 12800 it\n")
    put(
        tmp_path / "ref/a.phn",
        "0 1600 h#\n1600 4800 ae\n4800 6400 tcl\n6400 8000 t\n8000 9600 ix\n9600 12800 dx\n",
    )
    put(tmp_path / "ref/b.wrd", "0 1600 lost\n")
    phones = [(0.11, 0.33, "AE1"), (0.33, 0.5, "T"), (0.5, 0.6, "IH0"), (0.6, 0.8, "T")]
    grid(tmp_path / "hyp/s/a.TextGrid", words=[(0.11, 0.5, "AT"), (0.5, 0.8, "IT")], phones=phones)
    call = ["score-boundaries", tmp_path / "ref", tmp_path / "hyp"]
    plain = robustam(*call)
    assert (plain["missing"], plain["words"]["count"], plain["words"]["mean_ms"]) == (["b"], 4, 2.5)
    assert (plain["phones"]["count"], plain["phones"]["unmatched"]) == (1, 5)
    mapped = robustam(*call, "--phone-map", put(tmp_path / "map", "ix ih\ndx t\ntcl t t\n"))["phones"]
    assert (mapped["count"], mapped["mean_ms"], mapped["within_20"], mapped["unmatched"]) == (5, 8, 80, 0)
    assert "map:2" in robustam.fails(*call, "--phone-map", put(tmp_path / "map", "a b\nc\n"))


def test_labels_are_compared_with_the_tier_that_they_resemble(robustam, tmp_path):
    ours = grid(tmp_path / "a.TextGrid", words=[(0.1, 0.5, "AT")], phones=[(0.1, 0.3, "ae"), (0.3, 0.5, "t")])
    words = put(tmp_path / "w.lab", "1200000 5000000 at\n")
    phones = put(tmp_path / "p.lab", "0 1000000 sil\n1000000 3300000 ae+t\n3300000 5000000 ae-t\n")
    for one, other in ((ours, words), (words, ours)):
        assert robustam("score-boundaries", one, other)["words"]["mean_ms"] == 10
    assert robustam("score-boundaries", ours, phones)["phones"]["mean_ms"] == 10
    assert "u.lab:1" in robustam.fails("score-boundaries", ours, put(tmp_path / "u.lab", "at\n"))
