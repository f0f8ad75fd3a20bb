import gzip

import numpy as np
import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.language.grammar import NgramModel, Ngrams
from robustam_cli.language.io import arpa
from robustam_cli.language.io.arpa import read_arpa, write_arpa

from support.files import put

TRIGRAM = r"""Prose that mentions \data\ and
\1-grams:
\data\
ngram 1=3
ngram  2 = 2
ngram 3=1

\1-grams:
-inf <s> -0.5
-1 1984
-2 \'EM 0.25

\2-grams:
-0.5 <s> 1984 -1
-1e-1 \'EM 1984
\3-grams:
-3 <s> 1984 \'EM
\end\
"""


def test_a_model_is_read_in_natural_logarithms(tmp_path):
    model = read_arpa(put(tmp_path / "lm", TRIGRAM))
    assert model.vocabulary == ("<s>", "1984", "'EM")
    assert [n.words.tolist() for n in model.orders] == [[[0], [1], [2]], [[0, 1], [2, 1]], [[0, 1, 2]]]
    _, log_probs, backoffs = zip(*model.orders, strict=True)
    assert np.concatenate(log_probs) / np.log(10) == pytest.approx([-99, -1, -2, -0.5, -0.1, -3])
    assert np.concatenate(backoffs) / np.log(10) == pytest.approx([-0.5, 0, 0.25, -1, 0, 0])


@pytest.mark.parametrize("name", ["lm.arpa", "lm.arpa.gz"])
def test_a_trained_model_survives_writing_and_reading_in_small_chunks(own, tmp_path, monkeypatch, name):
    model = read_arpa(own.inputs / "bigram.arpa")
    monkeypatch.setattr(arpa, "BLOCK_BYTES", 500)
    monkeypatch.setattr(arpa, "BLOCK_NGRAMS", 50)
    write_arpa(tmp_path / name, model)
    copy = read_arpa(tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b") == name.endswith(".gz")
    assert copy.vocabulary == model.vocabulary
    for ours, theirs in zip(copy.orders, model.orders, strict=True):
        for column, expected in zip(ours, theirs, strict=True):
            np.testing.assert_allclose(column, expected, atol=1e-5)


def test_an_order_may_be_empty(tmp_path):
    text = TRIGRAM.replace("3=1", "3=0").replace("-3 <s> 1984 \\'EM\n", "")
    assert read_arpa(put(tmp_path / "lm", text)).orders[2].words.shape == (0, 3)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("\n\\data\\", "", "no .data"),
        ("\\end\\", "", "truncated"),
        ("1=3", "1=999999999999", ":8: the header promises 999999999999 1-grams, but there are 3"),
        ("ngram 3=1", "", "the sections are"),
        ("-1 1984", "-1 <s>", ":10: .* repeats a word"),
        ("-1 1984", "nan 1984", ":10: .* log probability"),
        ("-1 1984", "0.5 1984", ":10: .* log probability"),
        ("<s> 1984 -1", "<s> 1985 -1", ":14: .* not among the unigrams"),
        ("<s> 1984 -1", "<s> 1984 x", ":14: .* back-off weight"),
        ("\\3-grams:", "\\3-gram", ":16: .* no heading"),
        ("\\3-grams:", "\\2-grams:", ":16: .* the sections are"),
        ("3=1", "3=1\nngram 4=5", "the sections are"),
        ("3=1", "3=1\nngram 101=0", "order above 100"),
        ("1984 \\'EM\n\\end\\\n", "19", "truncated"),
        ("<s> 1984 -1", "<s>", ":14: .* no 2-gram"),
    ],
)
def test_a_bad_model_is_refused(tmp_path, monkeypatch, old, new, fault):
    monkeypatch.setattr(arpa, "BLOCK_BYTES", 5)
    with pytest.raises(InputError, match=fault):
        read_arpa(put(tmp_path / "lm", TRIGRAM.replace(old, new)))


def test_a_truncated_gzip_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="truncated gzip"):
        read_arpa(put(tmp_path / "lm.gz", gzip.compress(TRIGRAM.encode())[:-20]))


def test_a_wrong_checksum_after_the_end_of_the_model_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr(arpa, "BLOCK_BYTES", 5)
    content = bytearray(gzip.compress((TRIGRAM + "\n" * 300).encode()))
    content[-6] ^= 1
    with pytest.raises(InputError, match="damaged or truncated gzip"):
        read_arpa(put(tmp_path / "lm.gz", bytes(content)))


@pytest.mark.parametrize("block", range(1, 6))
def test_lines_are_counted_rightly_wherever_a_block_ends(tmp_path, monkeypatch, block):
    monkeypatch.setattr(arpa, "BLOCK_BYTES", block)
    text = "prose\n" * 40 + TRIGRAM.replace("-3 <s>", "x <s>")
    with pytest.raises(InputError, match=r":57: .* log probability"):
        read_arpa(put(tmp_path / "lm", text.replace("\n", "\r\n")))


@pytest.mark.parametrize(("byte", "fault"), [(b"x", "over a megabyte"), (b"\0", "not a text file")])
def test_a_file_with_no_lines_is_refused_before_its_end_is_read(tmp_path, byte, fault):
    with pytest.raises(InputError, match=fault):
        read_arpa(put(tmp_path / "lm.gz", gzip.compress(byte * 10**7, 1)[:-20]))


def test_numbers_are_written_as_printf_writes_them(tmp_path):
    log10 = np.append([-99, -10, -1, 0, 12.5], -(10 ** np.random.default_rng(0).uniform(-5, 1.9, 200)))
    natural = (log10 * np.log(10)).astype(np.float32)
    unigrams = Ngrams(np.arange(len(log10), dtype=np.int32)[:, None], natural, natural)
    write_arpa(tmp_path / "lm", NgramModel(tuple(map(str, range(len(log10)))), (unigrams,)))
    expected = [f"{float(value) / np.log(10):.6f}\t{word}" for word, value in enumerate(natural)]
    assert (tmp_path / "lm").read_text().split("\n")[4:-3] == ["-99.000000\t0", *expected[1:]]
