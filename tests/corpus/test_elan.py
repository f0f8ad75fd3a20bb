"""ELAN's files, beside what the pympi library reads and writes."""

import numpy as np
import pympi
import pytest
import soundfile

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.corpus.io.elan import format_eaf, media_of, read_eaf
from robustam_cli.corpus.io.textgrid import Interval, Tier

from support.files import put


@pytest.fixture
def eaf(tmp_path):
    """Ann's speech has a translation. Bo's is under a tier of numbers, as Toolbox has it."""
    document = pympi.Eaf()
    document.add_linguistic_type("below", "Symbolic_Association", False)
    document.add_tier("A", part="Ann")
    document.add_tier("English", "below", "A")
    document.add_tier("ref@Bo", part="Bo")
    document.add_tier("tx@Bo", "below", "ref@Bo", part="Bo")
    document.add_annotation("A", 100, 900, "ñuka <a> & b")
    document.add_ref_annotation("English", "A", 500, "I")
    document.add_annotation("ref@Bo", 1000, 1800, "story.001")
    document.add_ref_annotation("tx@Bo", "ref@Bo", 1500, "ari")
    (tmp_path / "in").mkdir()
    document.to_file(str(tmp_path / "in/a.eaf"))
    soundfile.write(tmp_path / "in/a.wav", np.random.default_rng(0).normal(0, 0.1, 32000), 16000)
    return tmp_path / "in/a.eaf"


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ([], {"Ann": (0.1, ["ñuka", "<a>", "&", "b"]), "Bo": (1.0, ["ari"])}),
        (["--tier", "English"], {"English": (0.1, ["I"])}),
    ],
)
def test_speech_is_taken_and_translations_are_left(robustam, eaf, tmp_path, options, said):
    robustam("prepare", eaf.parent, *options, "-o", tmp_path / "data")
    data = DataDirectory(tmp_path / "data")
    found = {
        data.speakers()[n]: (data.segments()[n].start, own.names)
        for n, own in data.labels().by_name().items()
    }
    assert found == said


def test_another_library_reads_ours(tmp_path):
    tiers = [
        Tier("words", [Interval(0.1004, 0.5, 'a<"b'), Interval(0.5, 0.7, "")]),
        Tier("phones", [Interval(0.1, 0.2, "ʃ")]),
    ]
    path = put(
        tmp_path / "out/a.eaf", format_eaf(tiers, media_of(tmp_path / "in/a b.wav", tmp_path / "out/a.eaf"))
    )
    document = pympi.Eaf(str(path))
    assert document.get_annotation_data_for_tier("words") == [(100, 500, 'a<"b')]
    assert document.media_descriptors[0]["RELATIVE_MEDIA_URL"] == "../in/a%20b.wav"
    assert read_eaf(path)[1].intervals == [Interval(0.1, 0.2, "ʃ")]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("</TIER>", "", "is not whole XML"),
        ('TIME_VALUE="900"', 'TIME_VALUE="x"', "a wrong one"),
        ('TIME_VALUE="900"', 'TIME_VALUE="9"', "ends before it starts"),
        ("<ANNOTATION_DOCUMENT", '<!DOCTYPE a [<!ENTITY b "c">]><ANNOTATION_DOCUMENT', "entities"),
    ],
)
def test_a_damaged_file_is_named(eaf, old, new, words):
    with pytest.raises(InputError, match=f"a.eaf.*{words}"):
        read_eaf(put(eaf, eaf.read_text().replace(old, new, 1)))
