"""However a text file was saved, our commands and HTK's front ends give the clean file's result."""

import codecs
import gzip
import unicodedata
from pathlib import Path

import pytest

from support.project import BINARY, FILES, changed, readers_of, run, text_of

SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16, crlf": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16, big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-le"),
    "legacy": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "tabs": lambda text: text if text[0] == "{" else text.replace(" ", "\t"),  # JSON's strings hold spaces.
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\t\n  "),
    "no last newline": str.rstrip,
    "decomposed": lambda text: unicodedata.normalize("NFD", text),
}


def one_of_each(calls):
    """One of our commands and one front end."""
    return {call[0] == "H": call for call in reversed(calls)}.values()


@pytest.mark.parametrize("file", [file for file in FILES if file not in BINARY])
def test_how_a_file_was_saved_does_not_matter(project, monkeypatch, file):
    monkeypatch.setenv("ROBUSTAM_ENCODING", "cp1252")
    text = text_of(file)
    assert readers_of(file)
    for call in one_of_each(readers_of(file)):
        clean = run(call).result
        for name, save in SAVED.items():
            with changed(file, save(text)):
                assert run(call).result == clean, (call, name)


@pytest.mark.parametrize("call", ["align", "HVite -a"])
@pytest.mark.parametrize(
    ("save", "cause"),
    [
        (lambda text: text.encode("cp1252"), "dict:3: not UTF-8"),
        (lambda text: text.encode("utf-16")[:-1], "begins as UTF-16, but is cut short"),
        (lambda text: text.encode() + "A r\n".encode("utf-16"), "dict:5: holds a zero byte"),
        (lambda text: "{\\rtf1\\ansi\n" + text + "}", "dict: is rich text"),
        (lambda text: "<!DOCTYPE html>\n<html lang=en>\n", "dict: is a web page"),
        (lambda text: gzip.compress(text.encode()), "dict: is compressed"),
        (lambda text: b"PK\3\4\0\0", "Word or Excel"),
    ],
)
def test_what_is_not_plain_text_is_named(project, call, save, cause):
    with changed("dict", save(text_of("dict"))):
        assert cause in run(call).refusal


@pytest.mark.parametrize("file", ["dict", "mono/hmmdefs", "mfc/anné_1.mfc"])
def test_a_pointer_of_git_lfs_is_named(project, file):
    with changed(file, "version https://git-lfs.github.com/spec/v1\noid sha256:ab12\nsize 9\n"):
        assert f"{file}: is only Git LFS's pointer" in run("align").refusal


@pytest.mark.parametrize("call", ["align", "HERest"])
@pytest.mark.parametrize("line", ['"{}"', "{}", "{}[0,40]"])
def test_paths_may_hold_spaces_and_accents_of_either_form(project, tmp_path, call, line):
    folder = tmp_path / unicodedata.normalize("NFD", "où ça")
    folder.symlink_to(Path("mfc").absolute())
    paths = text_of("all.scp").split()
    results = []
    for place in ("mfc", folder if line == "{}" else tmp_path / "où ça"):
        with changed("all.scp", "\n".join(line.format(path.replace("mfc", str(place), 1)) for path in paths)):
            results.append(run(call).result)
    assert results[0] == results[1]


@pytest.mark.parametrize("call", ["align", "HERest"])
def test_a_script_written_on_windows_finds_its_files(project, call):
    clean = run(call).result
    with changed("all.scp", text_of("all.scp").replace("/", "\\")):
        assert run(call).result == clean
