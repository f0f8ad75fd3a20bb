"""`textgrids` sees an edit wherever its output lies."""

import shutil
from pathlib import Path

import pytest

from robustam_cli.corpus.io.elan import read_tiers

from support.files import put

CLIPS = Path(__file__).parents[2] / "data_samples/test/voice_f3"
STORED = Path(__file__).parents[1] / "stored/version-1"


@pytest.mark.parametrize("output", ["corpus", ".", "corpus/out"])
def test_an_edited_transcript_is_aligned_again(robustam, here, output):
    for name in (f"f3_0{number}" for number in range(1, 7)):  # So many that one edit keeps the model.
        text = put(here / f"corpus/{name}.txt", (CLIPS / f"{name}.txt").read_text())
        shutil.copy(CLIPS / f"{name}.ogg", text.parent)
    call = ["textgrids", "corpus", "-H", STORED / "model", "--dict", STORED / "dict", "-j", 1, "-o", output]
    assert robustam(*call)["aligned"] == 6
    assert robustam(*call)["aligned"] == 0

    words = (CLIPS / "f3_01.txt").read_text().split()[:-1]
    put(here / "corpus/f3_01.txt", " ".join(words))
    assert robustam(*call)["aligned"] == 1
    tier = read_tiers(Path(output, "f3_01.TextGrid"))[0]
    assert [each.text for each in tier.intervals if each.text] == words


def test_the_model_is_made_again_where_the_output_is_the_corpus(robustam, here):
    shutil.copytree(CLIPS, "corpus")
    call = ["textgrids", "corpus", "-H", STORED / "model", "--dict", STORED / "dict", "-j", 1, "-o", "corpus"]
    robustam(*call)
    before = (here / "corpus/model/hmmdefs").read_bytes()
    for text in here.glob("corpus/*.txt"):
        put(text, " ".join(text.read_text().split()[:-1]))
    robustam(*call)
    assert (here / "corpus/model/hmmdefs").read_bytes() != before


def test_a_textgrid_may_not_hide_the_elan_file_that_it_came_from(robustam, here):
    put(here / "corpus/f3_01.txt", (CLIPS / "f3_01.txt").read_text())
    shutil.copy(CLIPS / "f3_01.ogg", "corpus")
    call = ["textgrids", "corpus", "-H", STORED / "model", "--dict", STORED / "dict", "-j", 1]
    robustam(*call, "--format", "eaf", "-o", "first")
    Path("corpus/f3_01.txt").unlink()
    shutil.copy("first/f3_01.eaf", "corpus")
    assert "f3_01.eaf: would be hidden" in robustam.fails(*call, "-o", "corpus")
    assert not Path("corpus/f3_01.TextGrid").exists()
