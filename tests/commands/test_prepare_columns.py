"""`prepare` on times, columns and channels as other programs write them, and on a corpus with one bad file."""

import numpy as np
import pytest
import soundfile

from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.corpus.io.textgrid import Interval, Tier, format_textgrid

from support.files import put
from support.signals import babble, write_wav


@pytest.fixture
def prepared(robustam, here):
    """For each utterance its speaker, words, span in seconds and channel; and what was said on the way."""

    def run(*call):
        result = robustam.run("prepare", *call, "-o", "out")
        assert result.exit_code == 0, result.output
        data = DataDirectory("out")
        labels, speakers = data.labels(), data.speakers()
        spans = {u: u.span and (u.span[0] / 16000, (u.span[1] + 1) / 16000) for u in data.audio()}
        return [
            (speakers[u.name], " ".join(labels.find(u).names), span, u.channel) for u, span in spans.items()
        ], result.stderr

    (here / "s").mkdir()
    write_wav(here / "s/a.wav", 64000)
    return run


@pytest.mark.parametrize(
    ("headings", "times"),
    [
        ("start (s),end (s)", "5E-02,1.5"),
        ("offset,duration", "0.05,1.45"),
        ("Onset,Offset", "5.0e-002,1.5"),
        ("start_ms,end_ms", "50,1500"),
        ("Begin Time - hh:mm:ss.ms,End Time - hh:mm:ss.ms", "00:00:00.050,00:00:01.500"),
        ("tmin,Duration [ms]", ".05,1450"),
    ],
)
def test_usual_headings(prepared, here, headings, times):
    put(
        here / "t.csv",
        f"File name,Text,Speaker #,{headings},Age\nC:\\Users\\me\\s\\a.wav,YES,ann,{times},7\n",
    )
    rows, said = prepared("t.csv")
    assert rows == [("ann", "YES", (0.05, 1.5), None)]
    assert 'these columns are ignored: "Age".' in said


def test_times_in_samples_are_not_taken_for_seconds(robustam, prepared, here):
    put(here / "t.csv", "path,text,start (samples),end (samples)\ns/a.wav,YES,1,2\n")
    assert '"start (samples)" is not in a unit of time' in robustam.fails("prepare", "t.csv", "-o", "out")


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.txt", "0.310000\t0.560000\tYES\n\\\t100.0\t900.0\n0.560000\t1.140000\tPLEASE\n", [("YES PLEASE", None)]),
        ("a.txt", "0,5\t1,0\tYES PLEASE\n1,0\t2,0\t\n2\t3\tNO\n", [("YES PLEASE", (0.5, 1)), ("NO", (2, 3))]),
        ("a.txt", "0.5\t0.5\tYES\n3.5\t3.5\tNO\n", [("YES NO", None)]),
        ("a.txt", "0.5\t1.0\tYES\n3.5\t4.0\tNO\n", [("YES", (0.5, 1)), ("NO", (3.5, 4))]),
        ("a.txt", 'start,end,label\n0.5,1.0,"YES, PLEASE"\n"2.0","3.0",NO\n',
         [("YES PLEASE", (0.5, 1)), ("NO", (2, 3))]),
        ("a.txt", "1, 2, 3, GO", [("1 2 3 GO", None)]),
        ("a.txt", "10:30 11:45 ARE THE TIMES", [("10:30 11:45 ARE THE TIMES", None)]),
        ("a.txt", "1,000 2,000 MORE", [("1,000 2,000 MORE", None)]),
        ("a.lab", "5E-02 0.56 YES\n0.56 1.14 PLEASE\n", [("YES PLEASE", None)]),
        ("a.lab", "0.0 1.2e+06 YES\n1.2e+06 2400000.0 PLEASE\n", [("YES PLEASE", None)]),
        ("a.lab", "signal a\nnfields 1\n#\n0.56 121 YES\n1.14 121 PLEASE\n", [("YES PLEASE", None)]),
        ("a.txt", "0 64000 Yes, please.\n", [("Yes please", None)]),
        ("a.txt", "2100 9000 YES\n9500 20000 PLEASE\n", [("YES PLEASE", None)]),
        ("a.txt", "1\n00:00:00,500 --> 00:00:01,000\nYES\nPLEASE\n\n2\n00:00:02,000 --> 00:00:03,000\nNO\n",
         [("YES PLEASE", (0.5, 1)), ("NO", (2, 3))]),
        ("a.txt", "[00:00:01] YES\n[00:02] AT 10:30\n", [("YES AT 10:30", None)]),
        ("a.txt", "1914 1918 WERE THE YEARS", [("1914 1918 WERE THE YEARS", None)]),
        ("a.txt", "1 2 THREE\n4 5 SIX", [("1 2 THREE 4 5 SIX", None)]),
        ("a.txt", "1.5 9.5 PER CENT", [("1.5 9.5 PER CENT", None)]),
    ],
)  # fmt: skip
def test_times_are_never_words_and_words_never_times(prepared, here, name, text, expected):
    put(here / "s" / name, text)
    assert [row[1:3] for row in prepared("s")[0]] == expected


def stereo(path, left, right):
    """Each channel has a voice between its two times, and a little of the other's."""
    seconds = np.arange(64000) / 16000
    voices = [
        babble(64000, seed) * (a <= seconds) * (seconds < b) for seed, (a, b) in enumerate((left, right))
    ]
    soundfile.write(path, (np.array(voices).T @ [[1, 0.1], [0.1, 1]]).astype(np.int16), 16000)


def grid(path, **tiers):
    put(path, format_textgrid([Tier(name, [Interval(*times, "YES")]) for name, times in tiers.items()], 4))


@pytest.mark.parametrize(
    ("tiers", "options", "channels"),
    [
        ({"Zara": (0, 2), "Abel": (1.5, 4)}, [], {"Zara": 0, "Abel": 1}),
        ({"Abel": (1.5, 4), "Zara": (0, 2)}, [], {"Zara": 0, "Abel": 1}),
        ({"Abel": (1.5, 4), "Zara": (1.5, 2)}, [], {"Zara": 0, "Abel": 1}),
        ({"A": (0, 4), "B": (0, 4)}, [], {"A": 0, "B": 1}),
        ({"Abel": (1.5, 4), "Zara": (0, 2)}, ["--channel", "tiers"], {"Zara": 1, "Abel": 0}),
        ({"Abel": (1.5, 4), "Zara": (0, 2)}, ["--channel", "right"], {"Zara": 1, "Abel": 1}),
    ],
)
def test_a_tier_takes_the_channel_of_its_speaker(prepared, here, tiers, options, channels):
    stereo(here / "s/a.wav", (0, 2), (1.5, 4)), grid(here / "s/a.TextGrid", **tiers)
    assert {speaker: channel for speaker, *_, channel in prepared("s", *options)[0]} == channels
    assert DataDirectory("out").tiers() == {"a": list(tiers)}


def test_tiers_take_no_channel_where_both_have_everyone(prepared, here):
    soundfile.write(here / "s/a.wav", np.c_[babble(64000), babble(64000, 1)], 16000)
    grid(here / "s/a.TextGrid", Zara=(0, 2), Abel=(2, 4))
    assert [row[3] for row in prepared("s")[0]] == [None, None]


@pytest.mark.parametrize("values", ["01", "12", "AB", ("left", "Right")])
def test_a_tables_channels_reach_the_features(robustam, prepared, here, values):
    stereo(here / "s/a.wav", (0, 4), (0, 4))
    put(here / "t.csv", f"path,text,channel\ns/a.wav,YES,{values[0]}\ns/a.wav,NO,{values[1]}\n")
    assert prepared("t.csv")[0] == [("s", "YES", (0, 4), 0), ("s", "NO", (0, 4), 1)]
    assert "channels differ" not in robustam.run("feats", "--data", "out").stderr
    soundfile.write(here / "s/a.wav", soundfile.read(here / "s/a.wav", dtype="int16")[0][:, 1], 16000)
    put(here / "s/a.txt", "NO"), robustam("prepare", "s", "-o", "mono"), robustam("feats", "--data", "mono")
    assert (here / "out/feats/a_0002.mfc").read_bytes() == (here / "mono/feats/a.mfc").read_bytes()


def test_kaldis_channels(prepared, here):
    put(here / "k/wav.scp", "r s\\a.wav\n"), put(here / "k/text", "u YES\nv NO\n")
    put(here / "k/segments", "u r 5E-02 1 1\nv r 1 -1 0\n")
    assert prepared("k")[0] == [("u", "YES", (0.05, 1), 1), ("v", "NO", (1, 4), 0)]
    put(here / "k/wav.scp", "rA s/a.wav\nrB s/a.wav\n"), put(here / "k/segments", "u rB 0 1\nv rA 1 2\n")
    put(here / "k/reco2file_and_channel", "rA r A\nrB r B\n")
    assert [row[3] for row in prepared("k")[0]] == [1, 0]
    assert DataDirectory("out").sides() == {"rA": ("r", "A"), "rB": ("r", "B")}


@pytest.mark.parametrize(
    ("files", "reason"),
    [
        ({"b.wav": "", "b.txt": "{\\rtf1 YES}"}, "rich text"),
        ({"b.wav": "", "b.TextGrid": "YES"}, "is not a TextGrid"),
        ({"b.wav": "", "b.flac": "", "b.txt": "YES"}, "share a name"),
        ({"b?.wav": "", "b?.txt": "YES"}, "Rename"),
        ({"b.wav": "", "b.txt": "0.1\t0.2\tYES\n0.2\t0.3\tNO\nMAYBE\n"}, "b.txt:3: has no start and end"),
    ],
)
def test_one_bad_file_is_named_and_skipped(robustam, prepared, here, files, reason):
    for name, text in (files | {"a.txt": "YES", "a.mp4": "", "stray.mov": ""}).items():
        put(here / "s" / name, text)
    assert reason in robustam.fails("prepare", "s", "-o", "out")
    rows, said = prepared("s", "--max-skipped", 50)
    assert rows == [("s", "YES", None, None)] and reason in said and "stray.mov" in said


def test_missing_audio_is_named_and_skipped(prepared, here):
    put(here / "t.csv", "path,text\ns/a.wav,YES\ns/lost.wav,NO\n")
    rows, said = prepared("t.csv", "--max-skipped", 50)
    assert len(rows) == 1 and "t.csv:3: the audio of lost" in said
