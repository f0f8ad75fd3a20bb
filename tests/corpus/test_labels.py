import numpy as np
import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.label_file import parse_label
from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.corpus.io.mlf import write_mlf
from robustam_cli.corpus.io.script import utterance_of
from robustam_cli.corpus.utterance import Label

from support.files import put, put_mlf

AWKWARD = ["1984", "3a", "-1.5", ".", "'EM", "O'CLOCK", "CAFÉ", "r\\", "A"]


def names(store, logical):
    transcript = store.find(utterance_of(logical))
    return transcript and transcript.names


@pytest.mark.parametrize(
    ("line", "label"),
    [
        ("1984", Label("1984")),
        ("1984 -3.5", Label("1984", score=-3.5)),
        ("100 a", Label("a", 100)),
        ("0 100 1984", Label("1984", 0, 100)),
        ('0 "100"', Label("100", 0)),
        ("0 100 n -2 1984", Label("n", 0, 100, -2.0, (("1984", None),))),
        ("0 100 A a 0", Label("A", 0, 100, None, (("a", None), ("0", None)))),
    ],
)
def test_numbers_are_times_scores_or_words_by_their_place(line, label):
    assert parse_label(line) == label


def test_hvites_state_alignment_is_written_back_byte_for_byte(shared, tmp_path):
    original = shared / "htk-reference/an4/single/states.mlf"
    transcripts = read_labels([original]).by_name()
    write_mlf(tmp_path / "copy", ((name, t.labels) for name, t in transcripts.items()), "rec")
    assert (tmp_path / "copy").read_bytes() == original.read_bytes()


def test_awkward_labels_survive_writing(tmp_path):
    labels = tuple(Label(name) for name in [*AWKWARD, "///", "a b"])
    write_mlf(tmp_path / "mlf", [('a "b".c', labels), ("empty", [])])
    found = read_labels([tmp_path / "mlf"]).by_name()
    assert {name: t.labels for name, t in found.items()} == {'a "b".c': labels, "empty": ()}


def test_htk_reads_our_awkward_labels_and_we_read_its(htk, tmp_path):
    words = [name for name in AWKWARD if name != "."]  # HLEd writes a full stop bare, which ends the entry
    write_mlf(tmp_path / "ours", [("u", [Label(name) for name in words])])
    htk("HLEd", "-l", "*", "-i", tmp_path / "theirs", put(tmp_path / "led"), tmp_path / "ours")
    assert names(read_labels([tmp_path / "theirs"]), "u.mfc") == words


def test_the_first_matching_pattern_wins(tmp_path):
    text = '#!MLF!#\n"*/one.?.lab"\nA\n.\n"*/one.1.lab"\nB\n.\n"d/x.lab"\nC\n.\n"*/e/x.lab"\nD\n.\n"*"\nE\n.'
    store = read_labels([put(tmp_path / "mlf", text)])
    found = [names(store, file) for file in ("one.1.mfc", "d/x.mfc", "/a/e/x.mfc", "f/x.mfc")]
    assert found == [["A"], ["C"], ["D"], ["E"]]


def test_folders_are_searched_flat_or_nested(tmp_path):
    put(tmp_path / "flat/a.lab", "A")
    put(tmp_path / "flat/s1/b.lab", "WRONG")
    put(tmp_path / "tree/s1/b.lab", "B")
    mlf = put(tmp_path / "mlf", f'#!MLF!#\n"*" -> "{tmp_path}/flat"\n"*" => "{tmp_path}/tree"')
    store = read_labels([mlf])
    assert [names(store, f"/d/s1/{name}.mfc") for name in "abc"] == [["A"], ["B"], None]
    assert read_labels([tmp_path / "tree"]).by_name()["b"].names == ["B"]


def test_hypotheses_serve_only_where_there_are_no_labels(tmp_path):
    hypotheses = put_mlf(tmp_path / "rec", {"a": "HEARD", "b": "HEARD"}, "rec")
    store = read_labels([hypotheses, put_mlf(tmp_path / "lab", {"a": "SAID"})])
    assert [names(store, f"{name}.mfc") for name in "ab"] == [["SAID"], ["HEARD"]]


def test_labels_know_their_lines_and_only_the_first_alternative_counts(tmp_path):
    store = read_labels(
        [put(tmp_path / "mlf", '#!MLF!#\n\n"*/a.lab"\nA\n\nB\n///\nC\n.\n#!MLF!#\n"*/b.lab"\nD\n.')]
    )
    assert [(t.names, list(t.lines)) for t in store.by_name().values()] == [
        (["A", "B"], [4, 6]),
        (["D"], [12]),
    ]


def test_a_doubled_entry_is_warned_of(tmp_path, caplog):
    store = read_labels([put_mlf(tmp_path / "1", {"a": "A"}), put_mlf(tmp_path / "2", {"a": "B"})])
    assert names(store, "a.mfc") == ["A"]
    assert "more than one entry" in caplog.text


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("", "is empty"),
        ("a HELLO", "not an MLF"),
        ('#!MLF!#\n"*/a.lab"\nA', ":2: .* never ends"),
        ('#!MLF!#\n"*/a.lab"\nA\n"*/b.lab"\nB\n.', ":4: .* before the last entry ends"),
        ('#!MLF!#\n"*/a.lab"\nA\n.\nB\n.', ":5: expected a pattern"),
        ('#!MLF!#\n"*/a.lab"\n0.0 0.5 A\n.', ":3: .* 100 ns"),
        ('#!MLF!#\n"*/a.lab"\n0 500\n.', ":3: .* no label"),
        ('#!MLF!#\n"*/a.lab"\nHELLO WORLD\n.', ":3: a whole sentence"),
        ('#!MLF!#\n"x/a.lab"\nA\n.\n"y/a.lab"\nB\n.', ":6: .* different folders"),
    ],
)
def test_a_bad_mlf_is_refused(tmp_path, text, fault):
    with pytest.raises(InputError, match=fault):
        read_labels([put(tmp_path / "mlf", text)]).by_name()


def test_a_long_mlf_keeps_its_entries_and_the_numbers_of_their_lines(tmp_path):
    text = "#!MLF!#\n" + "".join(f'"*/u{n}.lab"\nA\nW{n}\n.\n' for n in range(9000))
    (tmp_path / "mlf").write_text(text)
    entries = read_labels([tmp_path / "mlf"]).by_name()
    found = [(entry.names, list(entry.lines)) for entry in entries.values()]
    assert found == [(["A", f"W{n}"], [4 * n + 3, 4 * n + 4]) for n in range(9000)]
    (tmp_path / "mlf").write_text(text + '"*/last.lab"\nA\n')
    with pytest.raises(InputError, match=r"mlf:36002: .* never ends"):
        read_labels([tmp_path / "mlf"])


@pytest.mark.parametrize(
    "pattern", [r"*\a.lab", r"*\\a.lab", r"C:\corpus\001\a.lab", "D:/x/a.lab", r"mfc\a.lab"]
)
def test_a_pattern_from_windows_finds_only_its_own_utterance(tmp_path, pattern):
    store = read_labels([put(tmp_path / "mlf", f'#!MLF!#\n"{pattern}"\nA\n.\n')])
    assert store.find(utterance_of("mfc/a.mfc")).names == ["A"]
    assert store.find(utterance_of("mfc/ba.mfc")) is None


@pytest.mark.parametrize("seed", range(40))
def test_naming_the_wanted_utterances_changes_no_answer(tmp_path, caplog, seed):
    rng = np.random.default_rng(seed)
    patterns = ["*/a.lab", "*/b.lab", "*/c.lab", "b.lab", "*/a.rec", "x/a.lab", "*/?.lab", "*/x/b.lab"]
    chosen = rng.choice(patterns, 5, p=[0.2] * 3 + [0.08] * 5)
    put(tmp_path / "mlf", "#!MLF!#\n" + "".join(f'"{each}"\nw{n}\n.\n' for n, each in enumerate(chosen)))

    def answers(wanted):
        caplog.clear()
        store = read_labels([tmp_path / "mlf"], wanted)
        asked = [utterance_of(f"{folder}{name}.mfc") for folder in ("", "x/", "*/") for name in "abcd"]
        found = [store.find(utterance, extension) for utterance in asked for extension in ("lab", "rec")]
        entries = sorted((utterance.name, own.names) for utterance, own in store.entries())
        return found, store.find_file("x/a.lab"), entries, caplog.messages

    assert answers("abd") == answers("")
