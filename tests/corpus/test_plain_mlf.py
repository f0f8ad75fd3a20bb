"""The core reads the entries of an MLF that hold only names. Python's reader, which takes the rest, is its twin."""

from hypothesis import given, settings
from hypothesis import strategies as st

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io import mlf

PATTERNS = [
    '"*/a.lab"',
    '"*/b.rec"',
    '"c"',
    '"C:/d/e.lab"',
    '"*/a b.lab"',
    '"*/f.lab" -> labs',
    "*/g.lab",
    '""',
    '"*/o\'b.lab"',
    "\"'i'\"",
]
LINES = ["a", "b-c+d", "12", "///", "", " a", "0 100000 a", "'EM", "\\a", "..", '"*/h.lab"', "#!MLF!#"]
LINES += ["DON'T", "O'", "'A'", "'", "A'B'"]
entries = st.tuples(
    st.sampled_from(PATTERNS[:1] * 8 + PATTERNS),
    st.lists(st.sampled_from(LINES[:2] * 12 + LINES), max_size=4),
)


def outcome(text):
    try:
        return list(mlf.parse_mlf(text, "file"))
    except InputError as error:
        return str(error)


@settings(max_examples=300)
@given(st.lists(entries, max_size=6), st.sampled_from(["#!MLF!#\n", "\n#!MLF!#\n"]), st.integers(0, 3))
def test_the_core_reads_what_python_does(entries, header, cut):
    text = header + "".join("\n".join([pattern, *lines, ".\n"]) for pattern, lines in entries)
    text = text[: len(text) - cut]
    # A blank that is not ASCII changes nothing, but keeps the core from the file.
    assert outcome(text) == outcome(
        text.replace("#!MLF!#\n", "#!MLF!#\u2003\n", 1) + "\u2003" * (not entries)
    )


def test_plain_entries_never_reach_python(monkeypatch):
    monkeypatch.delattr(mlf, "_definitions")
    found = outcome("#!MLF!#\n" + "".join(f""""*/{n}.lab"\nsil\nw{n}'s\n.\n""" for n in range(600)))
    pattern, transcript, _, line = found[-1]
    assert (len(found), pattern, line) == (600, "*/599.lab", 2 + 4 * 599)
    assert (transcript.names, list(transcript.lines)) == (["sil", "w599's"], [line + 1, line + 2])
