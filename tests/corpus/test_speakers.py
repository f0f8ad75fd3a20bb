import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.speakers import read_speakers, speaker_from_mask, write_speakers

from support.files import put


@pytest.mark.parametrize(  # the speakers are those that HResults -k prints
    ("mask", "speaker"), [("*-%%*", "gh"), ("*/%%*", "ab"), ("%%*", "x1"), ("*-%%-*.rec", "ef"), ("%%", None)]
)
def test_a_mask_picks_the_characters_that_htk_does(mask, speaker):
    assert speaker_from_mask(mask, "x1/y2/ab-cd-ef-gh.rec") == speaker


def test_a_mask_needs_a_percent_sign():
    with pytest.raises(InputError, match="has no %"):
        speaker_from_mask("*", "a")


def test_speakers_survive_writing(tmp_path):
    speakers = {"a b": "voice é", "'c": "d'"}
    write_speakers(tmp_path / "utt2spk", speakers)
    assert read_speakers(tmp_path / "utt2spk") == speakers


@pytest.mark.parametrize(
    ("text", "fault"), [("", "no speakers"), ("a s\nb", ":2: expected"), ("a s\na t", ":2: .* already")]
)
def test_a_bad_utt2spk_is_refused(tmp_path, text, fault):
    with pytest.raises(InputError, match=fault):
        read_speakers(put(tmp_path / "utt2spk", text))
