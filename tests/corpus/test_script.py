import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.script import read_pairs, read_script, write_script
from robustam_cli.corpus.utterance import Utterance

from support.files import put

LINES = {
    "a/b.c.mfc": Utterance("b.c", "a/b.c.mfc", "a/b.c.mfc"),
    "s/u.mfc=all.mfc[10,20]": Utterance("u", "all.mfc", "s/u.mfc", (10, 20)),
    '"my é/a b.wav"': Utterance("a b", "my é/a b.wav", "my é/a b.wav"),
    "my data/it's.wav": Utterance("it's", "my data/it's.wav", "my data/it's.wav"),
    '"u.wav=a b.wav[0,5]"': Utterance("u", "a b.wav", "u.wav", (0, 5)),
    'u.wav="a b.wav"': Utterance("u", "a b.wav", "u.wav"),
    "a.d/b": Utterance("b", "a.d/b", "a.d/b"),
}


def test_every_form_of_line_is_read_and_written(tmp_path):
    utterances = read_script(put(tmp_path / "scp", "\n".join(LINES)))
    assert utterances == list(LINES.values())
    write_script(tmp_path / "copy", utterances)
    assert read_script(tmp_path / "copy") == utterances


def test_the_disk_settles_spaces_and_equals_signs(tmp_path):
    a, b, c = put(tmp_path / "a.wav"), put(tmp_path / "rate=16" / "b.wav"), put(tmp_path / "c d.wav")
    assert [u.path for u in read_script(put(tmp_path / "scp", f"{a} {b}\n{c}"))] == [str(a), str(b), str(c)]
    pairs = read_pairs(put(tmp_path / "scp", f'{c} out/c d.mfc\n"{c}" x.mfc'))
    assert [(u.path, target) for u, target in pairs] == [(str(c), "out/c d.mfc"), (str(c), "x.mfc")]


@pytest.mark.parametrize(
    ("read", "text", "fault"),
    [
        (read_script, " \n", "empty"),
        (read_script, "a\nu=b[5,2]", ":2: .* no span"),
        (read_script, "=b", ":1: .* lacks a name"),
        (read_script, "#!MLF!#", "is an MLF"),
        (read_pairs, "a b\nc", ":2: expected a source and a target"),
    ],
)
def test_a_bad_script_is_refused(tmp_path, read, text, fault):
    with pytest.raises(InputError, match=fault):
        read(put(tmp_path / "scp", text))


def test_a_pair_from_windows_and_a_channel(here):
    put(here / "wav/a.wav")
    [(source, target)] = read_pairs(put(here / "pairs", "wav\\a.wav[0,9][ch2] mfc\\a.mfc\n"))
    assert (source.path, source.span, source.channel, target) == ("wav/a.wav", (0, 9), 1, "mfc/a.mfc")
