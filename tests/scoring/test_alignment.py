import functools
import random
import re

from hypothesis import given
from hypothesis import strategies as st

from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.scoring.counts import align_words

from support.files import put, put_mlf

SENTENCES = st.text("ABC", max_size=12)


def assert_aligned_as_in(listing, references, hypotheses):
    """`listing` is what HResults -t prints: each wrong sentence, in columns."""
    shown = re.findall(r"(\S+)\.rec\n LAB: (.*)\n REC: (.*)\n", listing)
    assert len(shown) > 40
    for name, *lines in shown:
        pairs = [(a or "", b or "") for a, b in align_words(references[name], hypotheses[name])]
        ours = ["".join(pair[side].ljust(max(map(len, pair)) + 1) for pair in pairs) for side in (0, 1)]
        assert ours == lines


def words_in(path):
    return {name: transcript.names for name, transcript in read_labels([path]).by_name().items()}


def test_an4_is_aligned_as_hresults_aligned_it(shared):
    single = shared / "htk-reference/an4/single"
    references = words_in(shared / "htk-pipeline/an4/test.mlf")
    assert_aligned_as_in((single / "words.results").read_text(), references, words_in(single / "words.rec"))


def test_ties_are_broken_as_hresults_breaks_them(htk, tmp_path):
    draw = random.Random(0)
    files = [
        put_mlf(
            tmp_path / kind,
            {i: " ".join(draw.choices("ABCD", k=draw.randint(1, 14))) for i in range(400)},
            kind,
        )
        for kind in ("lab", "rec")
    ]
    listing = htk("HResults", "-t", "-I", files[0], put(tmp_path / "list", "A\n"), files[1])
    assert_aligned_as_in(listing, *map(words_in, files))


@functools.cache
def least_cost(a, b):
    if not a or not b:
        return 7 * len(a + b)
    return min(
        least_cost(a[1:], b[1:]) + 10 * (a[0] != b[0]), least_cost(a[1:], b) + 7, least_cost(a, b[1:]) + 7
    )


@given(SENTENCES, SENTENCES)
def test_the_alignment_holds_both_sentences_at_the_least_cost(reference, hypothesis):
    pairs = align_words(list(reference), list(hypothesis))
    assert ["".join(pair[side] or "" for pair in pairs) for side in (0, 1)] == [reference, hypothesis]
    assert sum(7 if None in (a, b) else 10 * (a != b) for a, b in pairs) == least_cost(reference, hypothesis)
