"""What people's dictionaries, labels, models, audio and configurations hold that has broken other tools."""

import re
from pathlib import Path

import numpy as np
import pytest
import soundfile

from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.features.io.parameters import read_parameters
from robustam_cli.hmm.io.mmf_reader import read_mmfs

from support.files import put
from support.project import CALLS, SENTENCES, changed, lines, phones_of, readers_of, run, text_of

WITH_DICTIONARY = ["align", "reestimate", "decode", "HVite -a", "HVite -w", "HLEd", "HDMan"]
DICTIONARIES = {
    "unsorted": lambda text: lines(reversed(text.splitlines())),
    "escaped apostrophe": lambda text: text.replace("'EM", "\\'EM"),
    "cmudict's header": lambda text: ";;; # CMUdict  --  Major Version: 0.07\n;;;\n" + text,
    "comment line": lambda text: "# my own words\n" + text,
    "comment after phones": lambda text: text.replace("é sp", "é sp # foreign french"),
    "probabilities": lambda text: re.sub(r"(?m)^(\S+) ", r"\1\t1.0\t", text),
    "mfa's columns": lambda text: re.sub(r"(?m)^(\S+) ", r"\1\t1\t0.2\t1.1\t0.9\t", text),
}


def said(call, file="mlf"):
    """The names on the first level of each transcript that a call writes."""
    store = read_labels([put(Path("said.mlf"), run(call).result[1][file])])
    return {name: list(transcript.names) for name, transcript in store.by_name().items()}


def straightened(result):
    printed, written = result
    curly = re.compile("’|\\\\342\\\\200\\\\231".encode())
    return printed, {
        name: sorted(curly.sub(b"'", text).translate(None, b'"\\').split()) for name, text in written.items()
    }


@pytest.mark.parametrize("call", WITH_DICTIONARY)
def test_a_dictionarys_form_does_not_matter(project, call):
    clean, text = run(call).result, text_of("dict")
    for name, change in DICTIONARIES.items():
        with changed("dict", change(text)):
            assert run(call).result == clean, name


@pytest.mark.parametrize(
    ("file", "calls"),
    [("dict", WITH_DICTIONARY), ("words.mlf", ["align", "score", "HVite -a", "HLEd", "HResults"])],
)
def test_curly_apostrophes_match_straight_ones(project, file, calls):
    for call in calls:
        clean = straightened(run(call).result)
        with changed(file, text_of(file).replace("'", "’")):
            assert straightened(run(call).result) == clean, call


@pytest.mark.parametrize("call", ["align", "HVite -a"])
def test_stress_digits_leading_digits_and_case_tell_phones_apart(project, call):
    for name, phones in said(call).items():
        wanted = [phone for phone in phones_of(SENTENCES[name]) if phone not in ("sil", "sp")]
        assert [phone for phone in phones if phone not in ("sil", "sp")] == wanted


def test_a_numbered_word_is_another_pronunciation(project):
    clean = {call: run(call).result for call in ("align", "HVite -a")}
    with changed("dict", text_of("dict").replace("CAFÉ", "CAFÉ 3r 3r 3r 3r 3r sp\nCAFÉ(2)")):
        assert {call: run(call).result for call in clean} == clean
        assert "-w leaves them out: CAFÉ(2)" in run("HDMan").messages


def test_a_dictionary_needs_no_pauses(project):
    clean = said("align")
    with changed("dict", text_of("dict").replace(" sp", "")):
        assert said("align") == clean
        assert not {"sil", "sp"} & set(said("HVite -a")["anné_1"])  # As in HTK, none is added.
        assert {b"sil", b"sp"} <= set(run("init").result[1]["hmmlist"].split())


def test_a_number_is_a_word(project):
    assert said("decode")["anné_1"] == ["CAFÉ", "1984", "'EM"]
    assert said(CALLS["HVite -a"].replace(" -m", ""))["anné_1"] == ["CAFÉ", "1984", "'EM"]
    assert "N=8]" in run("HResults").result[0]


def test_a_name_keeps_all_but_its_last_dot(project):
    assert set(said("align")) == set(said("HVite -a")) == set(said("HLEd")) == set(SENTENCES)


def test_an_empty_transcript_is_named(project):
    with changed("words.mlf", text_of("words.mlf").replace("O'CLOCK\nCAFÉ\n", "")):
        assert "no words are given for anné_2" in run("align").messages
        assert said("align")["anné_2"] in (["sil"], ["sil", "sil"])
        assert "skipped anné_2: its transcript is empty" in run("HVite -a").messages
        assert said("HLEd")["anné_2"] == []


@pytest.mark.parametrize("call", ["align", "reestimate", "score", "HVite -a", "HResults"])
def test_an_utterance_with_no_entry_is_named(project, call):
    with changed("words.mlf", text_of("words.mlf").replace("anné_2", "other")):
        assert re.search(r"words.mlf.*anné_2|anné_2.*words.mlf", run(call).refusal)


@pytest.mark.parametrize("folder", ["mfc/", "*mfc/", "*c/"])
def test_references_that_name_their_folder_serve_alignment_and_scoring(project, folder):
    clean = {call: run(call).result for call in ("align", "HVite -a", "score")}
    with changed("words.mlf", text_of("words.mlf").replace("*/", folder)):
        assert {call: run(call).result for call in clean} == clean


def test_two_skippable_models_may_follow_each_other(project):
    def words_of(call):
        return {name: [phone for phone in phones if phone != "sp"] for name, phones in said(call).items()}

    clean = {call: words_of(call) for call in ("align", "align phones", "HVite -a")}
    with (
        changed("dict", text_of("dict").replace(" sp", " sp sp")),
        changed("phones.mlf", text_of("phones.mlf").replace("sp\n", "sp\nsp\n")),
    ):
        assert {call: words_of(call) for call in clean} == clean
        assert said("decode")["anné_1"] == SENTENCES["anné_1"].split()
        assert "skipped" not in (outcome := run("HERest")).messages and outcome.result


@pytest.mark.parametrize("call", ["reestimate", "HHEd", "HERest"])
def test_a_row_of_transitions_is_scaled_only_if_it_nearly_sums_to_one(project, tmp_path, call):
    def with_entry(value):
        return changed(
            "mono/hmmdefs",
            re.sub(r"(<TRANSP> 5\n \S+) \S+", rf"\1 {value}", text_of("mono/hmmdefs"), count=1),
        )

    with with_entry(0.98):
        outcome = run(call)
    assert "row 1 of <TRANSP> sum to 0.98, so they were scaled" in outcome.messages
    model = read_mmfs([put(tmp_path / name, outcome.result[1][name]) for name in ("macros", "hmmdefs")])
    np.testing.assert_allclose([matrix[:-1].sum(axis=1) for matrix in model.transitions], 1, atol=1e-5)
    with with_entry(0.5):
        assert re.search(r"hmmdefs:\d+: .* sum to 0.5", run(call).refusal)


@pytest.mark.parametrize(
    ("file", "change", "cause"),
    [
        ("mono/hmmlist", lambda old: old + b"OY0\n", "hmmlist: lists OY0, with no model"),
        ("tone.wav", lambda old: old[:3000], "tone.wav: is truncated: its header promises 4000 bytes"),
        ("config", lambda old: old + b"NUMCHANS 3\n", "config:6: .* is not a setting"),
        ("all.scp", lambda old: b"", "all.scp: the script is empty"),
        ("pairs.scp", lambda old: b"\r\n", "pairs.scp: the script is empty"),
        ("mfc/anné_1.mfc", lambda old: old[:-4] + b"\x7e\0\0\0", "anné_1.mfc: frame 104 .* over 1e18"),
    ],
)
def test_a_fault_is_named_by_every_call_that_meets_it(project, file, change, cause):
    with changed(file, change(Path(file).read_bytes())):
        for call in readers_of(file):
            assert re.search(cause, run(call).refusal), call


def test_times_do_not_drift_at_11025_hz(robustam, here):
    rate, onset = 11025, 58  # seconds
    samples = np.random.default_rng(0).normal(0, 1e-4, 60 * rate)
    samples[onset * rate :] *= 1000
    put(here / "in/a.txt", "A")
    soundfile.write("in/a.wav", samples, rate)
    config = put(here / "config", "TARGETKIND = MFCC_0\nTARGETRATE = 100000\n")
    robustam("prepare", "in", "-o", "data")
    robustam("feats", "-C", config, "--data", "data")
    features = read_parameters("data/feats/a.mfc")
    energy = features.frames[:, -1]
    first = np.flatnonzero(energy > (energy[0] + energy[-1]) / 2)[0]
    assert first * features.period / 1e7 == pytest.approx(onset - 0.02, abs=0.02)  # A drift would be 0.13.
    assert "so times drift" in run("htk HCopy -C config in/a.wav out/a.mfc").messages
