"""Compiled language models, whole and damaged, through the commands that take them."""

import contextlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.utterance import Features
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.language.io.arpa import MAGIC
from robustam_cli.language.io.compiled_lm import (
    ARRAYS,
    read_compiled_lm,
    read_language_model,
    write_compiled_lm,
)
from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.model.directory import load_model
from robustam_cli.search.decoder import Decoder, SearchSettings

from support.damage import damaged_copies
from support.files import put

STORED = Path(__file__).parents[1] / "stored/version-1"
SAMPLES = Path(__file__).parents[2] / "data_samples"
ARPA, COMPILED = STORED / "lm.arpa.gz", STORED / "lm.bin"


@pytest.fixture
def recognise(robustam, here):
    put(here / "two.scp", "\n".join(map(str, sorted(SAMPLES.glob("test/*/*.ogg"))[:2])))

    def run(lm, command="decode", dictionary=STORED / "dict"):
        options = "-H", STORED / "model", "--dict", dictionary, "-S", "two.scp", "-o", "rec"
        return robustam.run(command, *options, "--lm", lm, "--json")

    return run


@pytest.mark.parametrize("command", ["decode", "online-adapt"])
def test_a_compiled_model_new_or_stored_recognises_as_its_arpa_file_does(robustam, recognise, here, command):
    figures = robustam("compile-lm", ARPA, "-o", "lm.bin")
    assert figures["bytes"] == (here / "lm.bin").stat().st_size
    assert figures["ngrams"] == robustam("inspect", COMPILED)["ngrams"] == robustam("inspect", ARPA)["ngrams"]
    results = set()
    for lm in (ARPA, "lm.bin", COMPILED):
        result = recognise(lm, command)
        assert result.exit_code == 0, result.output
        results.add((here / "rec").read_text())
    assert len(results) == 1
    assert results.pop().count("\n") > 7


@pytest.mark.parametrize("command", ["decode", "online-adapt", "compile-lm"])
def test_missing_words_are_counted_and_named(robustam, recognise, here, command):
    unigrams = "".join(f"-1 {word}\n" for word in ["<s>", "</s>", "<unk>", "one", "TWO", "ODD", "STRANGE"])
    lm = put(here / "lm", f"\\data\\\nngram 1=7\n\\1-grams:\n{unigrams}\\end\\\n")
    words = put(here / "dict", "<s> [] sil\nONE n a n\nTWO s a\nSPARE s a n\n")
    if command == "compile-lm":
        result = robustam.run(command, lm, "--dict", words, "-o", "lm.bin", "--json")
    else:
        result = recognise(lm, command, words)
    assert '"vocabulary": 2, "words_not_in_dict": 2, "words_not_in_lm": 1' in result.stdout
    assert "recognised: ODD, STRANGE\n" in result.stderr
    assert "recognised: SPARE\n" in result.stderr


def test_the_arpa_file_is_never_replaced(robustam, tmp_path):
    lm = put(tmp_path / "lm", ARPA.read_bytes())
    assert "another output" in robustam.fails("compile-lm", lm, "-o", lm)
    assert lm.read_bytes() == ARPA.read_bytes()


def test_any_damage_is_refused(tmp_path):
    for copy in damaged_copies(put(tmp_path / "lm", COMPILED.read_bytes())):
        with pytest.raises(InputError):
            read_language_model(copy)


@pytest.mark.parametrize(
    ("at", "new", "fault"), [(0, b"\2", "version 2"), (8, b"\xff" * 4, "promises"), (40, b"?", "checksum")]
)
def test_the_message_says_what_is_wrong(recognise, here, at, new, fault):
    content = bytearray(COMPILED.read_bytes())
    content[len(MAGIC) + at : len(MAGIC) + at + len(new)] = new
    result = recognise(put(here / "lm", bytes(content)))
    assert (result.exit_code, fault in result.stderr) == (1, True)


def test_a_file_with_a_right_checksum_and_wrong_content_is_refused(tmp_path):
    model = read_compiled_lm(COMPILED)
    states = np.arange(len(model.backoff_states))
    for field, value in [
        ("backoff_states", states),  # loops
        ("backoff_states", states - 1),  # one long chain
        ("backoff_states", model.backoff_states - 1),
        ("backoff_weights", model.backoff_weights + np.nan),
        ("arc_log_probs", model.arc_log_probs - np.inf),
        ("arc_offsets", model.arc_offsets[::-1]),
        ("arc_targets", model.arc_targets + 1),
        ("arc_words", model.arc_words - 1),
        ("vocabulary", model.vocabulary[1:]),
        ("vocabulary", (1, *model.vocabulary[1:])),
        ("counts", (1,) * 1000),
        ("counts", ()),
    ]:
        write_compiled_lm(tmp_path / "lm", replace(model, **{field: value}))
        with pytest.raises(InputError, match="impossible"):
            read_compiled_lm(tmp_path / "lm")


def test_no_forged_file_crashes_the_decoder(tmp_path):
    rng, model = np.random.default_rng(0), read_compiled_lm(COMPILED)
    hmms, lexicon = load_model([STORED / "model"]).hmms, read_dictionary(STORED / "dict")
    lexicon = replace(lexicon, words={word: lexicon.words[word] for word in list(lexicon.words)[:12]})
    features = Features(rng.normal(size=(40, hmms.dims)).astype(np.float32), hmms.kind, 100000)
    decoded = 0
    for name in list(ARRAYS) * 25:
        array = getattr(model, name).copy()
        choices = [
            -(2**31),
            -2,
            -1,
            0,
            1,
            2**31 - 1,
            9e6,
            -9e6,
            model.final,
            model.start,
            *rng.choice(array, 10),
        ]
        array[rng.choice([0, 1, -2, -1, *rng.integers(len(array), size=4)], 2)] = rng.choice(choices)
        write_compiled_lm(tmp_path / "lm", replace(model, **{name: array}))
        with contextlib.suppress(InputError):
            decoder = Decoder(hmms, lexicon, read_compiled_lm(tmp_path / "lm"), SearchSettings())
            decoder.decode(Scorer(hmms), features)
            decoded += 1
    assert 30 < decoded < 120
