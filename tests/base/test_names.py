import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustam_cli.base.names import escape, quote, split_names


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("'EM ah m", ["'EM", "ah", "m"]),
        ("\\'EM O'CLOCK", ["'EM", "O'CLOCK"]),
        ("'EM DOGS' x", ["EM DOGS", "x"]),
        ("\"a b\" 'c'", ["a b", "c"]),
        ("caf\\303\\251", ["café"]),
        ('r\\ "a', ["r\\", '"a']),
    ],
)
def test_quotes_and_escapes_are_resolved(line, names):
    assert split_names(line) == names


@given(st.lists(st.text("a0é'\"\\ \t\n", min_size=1), min_size=1))
def test_any_names_survive_writing(names):
    assert split_names(" ".join(map(escape, names))) == names
    assert split_names(" ".join(map(quote, names))) == names
