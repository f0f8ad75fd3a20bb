"""Every reader gives the clean file's result, however the file was saved."""

import contextlib
import random
import unicodedata

import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.base.output import write_text
from robustam_cli.base.text import read_lines, read_text
from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.corpus.io.script import read_pairs, read_script
from robustam_cli.corpus.io.speakers import read_speakers
from robustam_cli.language.io.arpa import read_arpa
from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.language.io.sentences import read_sentences

from support.files import put


def arpa_contents(path):
    model = read_arpa(path)
    return model.vocabulary, [column.tolist() for ngrams in model.orders for column in ngrams]


READERS = {
    "script": (lambda path: [u.name for u in read_script(path)], "a/café.wav\nb.mfc=c.mfc[1,5]\n"),
    "pairs": (lambda path: [(u.name, target) for u, target in read_pairs(path)], "café.wav b.mfc\nc d\n"),
    "mlf": (
        lambda path: {name: t.labels for name, t in read_labels([path]).by_name().items()},
        '#!MLF!#\n"*/café.lab"\nCAFÉ\n1984\n.\n"*/b.lab"\n0 100 a -1.5 A\n.\n',
    ),
    "dictionary": (
        lambda path: read_dictionary(path).words,
        "CAFÉ [café] 0.5 k a f é\n'EM(2) ah m # short\n",
    ),
    "speakers": (read_speakers, "café é\nb c\n"),
    "sentences": (read_sentences, "UN CAFÉ\n<s> DEUX </s>\n"),
    "arpa": (
        arpa_contents,
        "\\data\\\nngram 1=2\nngram 2=1\n\\1-grams:\n-1 É -0.5\n-2 B\n\\2-grams:\n-0.25 É B\n\\end\\\n",
    ),
}
SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\n  "),
    "no last newline": str.rstrip,
    "decomposed": lambda text: unicodedata.normalize("NFD", text),
    "legacy": lambda text: text.encode("cp1252"),
}


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("saved", SAVED)
def test_how_a_file_was_saved_does_not_matter(tmp_path, monkeypatch, reader, saved):
    monkeypatch.setenv("ROBUSTAM_ENCODING", "cp1252")
    read, text = READERS[reader]
    assert read(put(tmp_path / "odd é", SAVED[saved](text))) == read(put(tmp_path / "clean", text))


@pytest.mark.parametrize("reader", READERS)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path, reader):
    read, text = READERS[reader]
    draw, survivors = random.Random(0), 0
    pieces = [*"\"'\\[]=#.*/-0 \n\t\x85", "", "\\777", "\\000", "///", "->", "1e999", "nan", "9" * 5000, "²"]
    for _ in range(300):
        characters = list(text)
        for _ in range(draw.randint(1, 3)):
            characters[draw.randrange(len(characters))] = draw.choice(pieces)
        with contextlib.suppress(InputError):
            read(put(tmp_path / "damaged", "".join(characters)))
            survivors += 1
    assert survivors


def test_an_unknown_code_page_is_named_and_its_bytes_survive(tmp_path, caplog):
    content = "A\nCAFÉ\n".encode("cp1252")
    write_text(tmp_path / "copy", read_text(put(tmp_path / "old", content)))
    assert (tmp_path / "copy").read_bytes() == content
    assert "old:2: not UTF-8" in caplog.text


def test_lines_keep_their_numbers(tmp_path):
    assert list(read_lines(put(tmp_path / "f", "\r\n a \r\n\r\nb"))) == [(2, "a"), (4, "b")]


def test_binary_missing_and_folder_inputs_are_refused(tmp_path):
    binary = put(tmp_path / "binary", b"RIFF\x24\x08\x00\x00WAVEfmt \x10\x00\x00\x00\xff")
    for path, fault in (
        (binary, "not a text file"),
        (tmp_path / "x", "no such"),
        (tmp_path, "cannot be read"),
    ):
        with pytest.raises(InputError, match=fault):
            read_text(path)
