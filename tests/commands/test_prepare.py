from pathlib import Path

import numpy as np
import pytest
import soundfile

from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.corpus.io.audio import read_audio
from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.corpus.io.textgrid import Interval, Tier, format_textgrid
from robustam_cli.language.io.dictionary import read_dictionary

from support.files import put
from support.signals import babble, write_wav

SAMPLES = Path(__file__).parents[2] / "data_samples"


def corpus(folder, files):
    for name, text in files.items():
        put(folder / name, text)
    return folder


def contents(folder):
    data = DataDirectory(folder)
    labels, speakers = data.labels(), data.speakers()
    return {u.name: (speakers[u.name], " ".join(labels.find(u).names)) for u in data.audio()}


def test_an4_gets_the_transcripts_of_the_htk_pipeline(robustam, shared, tmp_path):
    figures = robustam("prepare", shared / "corpora/an4/etc/an4_train.transcription", "-o", tmp_path)
    assert (figures["utterances"], figures["speakers"]) == (948, 74)
    expected = read_labels([shared / "htk-pipeline/an4/train.mlf"]).by_name()
    assert {n: words for n, (_, words) in contents(tmp_path).items()} == {
        n: " ".join(t.names) for n, t in expected.items()
    }


def test_two_lists_part_a_kaldi_directory_between_them(robustam, here):
    """Its fields are parted by tabs, and its speakers are numbers with leading zeros."""
    clips = sorted(SAMPLES.glob("train/*/*.ogg"))
    voices = sorted({clip.parent for clip in clips})
    columns = {
        "wav.scp": clips,
        "text": [clip.with_suffix(".txt").read_text().strip() for clip in clips],
        "utt2spk": [f"{voices.index(clip.parent):04}" for clip in clips],
    }
    for name, column in columns.items():
        put(here / "kaldi" / name, "".join(f"{number:09}\t{value}\n" for number, value in enumerate(column)))
    two = put(here / "two", "0001\n0005\n")
    robustam("prepare", "kaldi", "-o", "all")
    only = robustam("prepare", "kaldi", "--only-speakers", two, "-o", "only")
    rest = robustam("prepare", "all", "--except-speakers", two, "-o", "rest")
    assert (only["speakers"], rest["speakers"], only["utterances"] + rest["utterances"]) == (2, 7, 189)
    assert contents(here / "only") | contents(here / "rest") == contents(here / "all")


def test_the_samples_use_their_whole_dictionary_and_test_on_other_voices(robustam, tmp_path):
    voices = []
    for part in ("train", "test"):
        robustam("prepare", SAMPLES / part, "-o", tmp_path / part)
        speakers, texts = zip(*contents(tmp_path / part).values(), strict=True)
        assert set(" ".join(texts).split()) == set(read_dictionary(SAMPLES / "dict").words)
        voices += set(speakers)
    assert len(voices) == len(set(voices)) == 12


def test_a_messy_folder_is_read(robustam, tmp_path):
    files = {
        "é 1/a.b.WAV": "",
        "é 1/a.b.txt": "'EM DOGS'\n1984",
        "é 1/._a.b.wav": "",
        "s2/a.b.flac": "",
        "s2/a.b.lab": "0 900000 w ONE\n900000 1800000 n\n1800000 2500000 t TWO",
        "s2/c.ogg": "",
        "s2/c.lab": "3 4 5",
        "s2/quiet.wav": "",
        "s2/quiet.txt": "",
    }
    source = corpus(tmp_path / "in", files)
    (source / "s2/loop").symlink_to(source)
    robustam("prepare", source, "-o", tmp_path / "out")
    assert contents(tmp_path / "out") == {
        "é 1_a.b": ("é 1", "'EM DOGS' 1984"),
        "s2_a.b": ("s2", "ONE TWO"),
        "s2_c": ("s2", "3 4 5"),
        "s2_quiet": ("s2", ""),
    }


def test_a_mask_gives_a_flat_folder_its_speakers(robustam, tmp_path):
    source = corpus(tmp_path / "in", {"s1_a.wav": "", "s2_a.wav": ""})
    robustam("prepare", source, "--speaker-mask", "*/%%_*", "-o", tmp_path / "out")
    assert DataDirectory(tmp_path / "out").speakers() == {"s1_a": "s1", "s2_a": "s2"}


def test_kaldi_paths_may_be_relative_to_the_directory_or_its_parent(robustam, tmp_path):
    corpus(tmp_path, {"k/wav.scp": "u x y.wav\nv z.wav", "k/text": "u A B\nv", "k/x y.wav": "", "z.wav": ""})
    robustam("prepare", tmp_path / "k", "-o", tmp_path / "out")
    assert contents(tmp_path / "out") == {"u": ("u", "A B"), "v": ("v", "")}
    paths = [Path(u.path) for u in DataDirectory(tmp_path / "out").audio()]
    assert paths == [tmp_path / "k/x y.wav", tmp_path / "z.wav"]
    assert "would be lost" in robustam.fails("prepare", tmp_path / "k", "-o", tmp_path / "k")


def test_sphinx_marks_and_variants_are_not_words(robustam, tmp_path):
    corpus(
        tmp_path,
        {"etc/c.transcription": "<s> A(2) <sil> B </s> (u)", "etc/c.fileids": "s/u", "wav/s/u.sph": ""},
    )
    robustam("prepare", tmp_path / "etc/c.transcription", "-o", tmp_path / "out")
    assert contents(tmp_path / "out") == {"u": ("s", "A B")}


def test_audio_with_no_transcript_is_named_and_skipped(robustam, tmp_path):
    source = corpus(tmp_path / "in", {"a.wav": "", "a.txt": "A", "b.wav": ""})
    result = robustam.run("prepare", source, "--max-skipped", 50, "-o", tmp_path / "out")
    assert "skipped b: it has no transcript" in result.stderr
    assert list(contents(tmp_path / "out")) == ["a"]


@pytest.mark.parametrize(
    ("files", "source", "fault"),
    [
        ({}, "", "no such file or folder"),
        ({"notes.txt": ""}, "", "holds no audio"),
        ({"a.wav": "", "a.flac": ""}, "", "share a name"),
        ({"a=b.wav": ""}, "", "Rename the utterance"),
        ({"a.wav": "", "a.txt": "A", "b.wav": ""}, "", "1 of 2 utterances were skipped"),
        ({"wav.scp": "u cat a.wav |"}, "", "wav.scp:1: holds a command"),
        ({"wav.scp": "u a.wav", "segments": ""}, "", "segments: is empty"),
        (
            {"wav.scp": "r a.wav", "segments": "u s 0 1"},
            "",
            'segments:1: the recording "s" is not in wav.scp',
        ),
        ({"wav.scp": "r a.wav", "segments": "u r 2 1"}, "", "segments:1: it ends at 1, before its start"),
        ({"wav.scp": "r a.wav", "segments": "u r 0 nan"}, "", 'segments:1: "nan" is not a time'),
        ({"wav.scp": "../x a.wav", "a.wav": ""}, "", "Rename the utterance"),
        ({"t.csv": "path,text\na.wav,Yes, please"}, "t.csv", "t.csv:2: has 3 fields"),
        ({"t.csv": 'path,text\na.wav,"Yes\nb.wav,No'}, "t.csv", "t.csv:2: its quotes do not pair up"),
        ({"t.csv": "path,txet\na.wav,Yes"}, "t.csv", 'no column called "text"'),
        ({"t.csv": "path,text\nb.wav,Yes"}, "t.csv", "t.csv:2: the audio of b, b.wav, is missing"),
        ({"t.csv": "one,two\nthree,four"}, "t.csv", "is not a table of utterances"),
        ({"a.wav": "", "a.TextGrid": "A B"}, "", "is not a TextGrid"),
        ({"wav.scp": "u a.wav\nv b.wav", "a.wav": ""}, "", "wav.scp:2: the audio of v, b.wav, is missing"),
        ({"wav.scp": "u a.wav\nu b.wav"}, "", 'wav.scp:2: "u" is also on line 1'),
        ({"wav.scp": "u a.wav", "utt2spk": "v s"}, "", "no speaker for u"),
        ({"c.transcription": "A (u)"}, "c.transcription", "c.fileids: no such file"),
        ({"c.transcription": "A (u)\nB"}, "c.transcription", ":2: does not end with"),
        ({"c.transcription": "A (u)", "c.fileids": "v"}, "c.transcription", '"u" is not in c.fileids'),
    ],
)
def test_a_bad_corpus_is_refused_and_nothing_is_written(robustam, tmp_path, files, source, fault):
    assert fault in robustam.fails("prepare", corpus(tmp_path / "in", files) / source, "-o", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_list_of_strangers_is_refused(robustam, tmp_path):
    strangers = put(tmp_path / "list", "voice_f9")
    message = robustam.fails(
        "prepare", SAMPLES / "test", "--except-speakers", strangers, "-o", tmp_path / "o"
    )
    assert "Did you mean voice_f3?" in message


def samples(folder):
    return {u.name: read_audio(u.path, u.span).samples.tolist() for u in DataDirectory(folder).audio()}


def textgrid(**tiers):
    return format_textgrid([Tier(name, [Interval(*i) for i in tier]) for name, tier in tiers.items()], 2)


def test_kaldi_segments_are_cut_at_the_recordings_own_rate(robustam, tmp_path):
    files = {
        "wav.scp": "talk long.wav",
        "segments": "u talk 0.2 0.6\nv talk 1 -1\nw talk 1.6 2.3\nlate talk 1.6 9",
        "text": "u A\nv B\nw C\nlate D",
    }
    write_wav(corpus(tmp_path / "k", files) / "long.wav", 22050, rate=11025)
    result = robustam.run("prepare", tmp_path / "k", "--max-skipped", 25, "-o", tmp_path / "out")
    assert "skipped late: it runs from 1.6 s to 9 s" in result.stderr and "segments:4" in result.stderr
    whole = babble(22050).tolist()
    assert samples(tmp_path / "out") == {"u": whole[2205:6615], "v": whole[11025:], "w": whole[17640:]}
    robustam(
        "prepare", tmp_path / "out", "--only-speakers", put(tmp_path / "v", "v"), "-o", tmp_path / "part"
    )
    assert {n: s[:3] for n, s in DataDirectory(tmp_path / "part").segments().items()} == {"v": ("talk", 1, 2)}


def test_each_tier_of_a_textgrid_is_a_speaker(robustam, tmp_path):
    grid = textgrid(
        Ann=[(0.25, 1, 'Say "yes".'), (1.5, 2, "No")], Bo=[(0.5, 1.25, "Why?")], notes=[(0, 1, "x")]
    )
    source = corpus(tmp_path / "in", {"talk.TextGrid": grid.encode("utf-16")})
    write_wav(source / "talk.wav", 32000)
    robustam("prepare", source, "-o", tmp_path / "out")
    assert contents(tmp_path / "out") == {
        "talk_0001": ("Ann", "Say yes"),
        "talk_0002": ("Bo", "Why"),
        "talk_0003": ("Ann", "No"),
    }
    assert samples(tmp_path / "out")["talk_0002"] == babble(32000)[8000:20000].tolist()
    robustam("prepare", source, "--tier", "Bo", "-o", tmp_path / "out")
    assert contents(tmp_path / "out") == {"talk_0001": ("Bo", "Why")}
    assert "tier called Cy" in robustam.fails("prepare", source, "--tier", "Cy", "-o", tmp_path / "out")


def test_an_old_alignment_is_one_utterance_and_a_gloss_is_not_a_speaker(robustam, tmp_path):
    words = [(0.5, 1, "A"), (1, 1.5, "B")]
    source = corpus(tmp_path / "in", {"a.TextGrid": textgrid(words=words, phones=[(0.5, 0.7, "ey")])})
    write_wav(source / "a.wav", 32000)
    robustam("prepare", source, "-o", tmp_path / "out")
    assert contents(tmp_path / "out") == {"a_0001": ("in", "A B")}
    put(source / "a.TextGrid", textgrid(Welsh=words, English=words))
    assert "cannot be two speakers" in robustam.fails("prepare", source, "-o", tmp_path / "out")


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("t.csv", 'path,text,speaker\nclips/a.wav,"Yes, please.",Zoë\nclips/b.wav,"""No"" thanks",Bo'),
        ("t.csv", 'clips/a.wav,"Yes, please.",Zoë\r\n\r\nclips\\b.wav,No thanks,Bo\r\n'),
        (
            "t.csv",
            "\ufeffsep=;\nMy corpus;;\nSpeaker;File Name;Text\nZoë;a.wav;Yes, please.\n;;\nBo;b.wav;No thanks",
        ),
        ("t.tsv", 'client_id\tpath\tsentence\tage\nZoë\ta.wav\t"Yes, please.\t\nBo\tb.wav\t"No" thanks\t9'),
        ("t.txt", "a.wav|Yes, please.|Zoë\nb.wav|No thanks|Bo"),
    ],
)
def test_tables_as_people_save_them(robustam, tmp_path, name, table):
    corpus(tmp_path, {name: table, "clips/a.wav": "", "clips/b.wav": ""})
    robustam("prepare", tmp_path / name, "-o", tmp_path / "out")
    assert contents(tmp_path / "out") == {"a": ("Zoë", "Yes please"), "b": ("Bo", "No thanks")}


def test_a_table_may_give_times(robustam, tmp_path):
    write_wav(tmp_path / "a.wav")
    robustam(
        "prepare", put(tmp_path / "t.csv", "path,start,end,text\na.wav,0.1,0.2,A"), "-o", tmp_path / "out"
    )
    assert samples(tmp_path / "out") == {"a_0001": babble()[1600:3200].tolist()}


def test_commands_run_only_when_asked_and_their_audio_stays_in_the_output(robustam, here):
    write_wav(here / "a.wav")
    corpus(
        here, {"k/wav.scp": "../x echo >> ran; cat a.wav |", "k/segments": "u ../x 0 0.25\nv ../x 0.25 0.5"}
    )
    assert "--run-commands" in robustam.fails("prepare", "k", "-o", "out")
    assert not (here / "ran").exists()
    robustam("prepare", "k", "--run-commands", "-o", "out")
    assert (here / "ran").read_text() == "\n"
    assert samples("out") == {"u": babble()[:4000].tolist(), "v": babble()[4000:].tolist()}
    assert {Path(u.path).resolve().parent for u in DataDirectory("out").audio()} == {here / "out/audio"}
    put(here / "k/wav.scp", "../x cat lost.wav |")
    assert "wav.scp:1: the command `cat lost.wav` failed" in robustam.fails(
        "prepare", "k", "--run-commands", "-o", "out"
    )


@pytest.mark.parametrize(
    ("text", "plain", "by_dictionary"),
    [
        ("Hello, world! (Yes.)", "Hello world Yes", "HELLO WORLD YES"),
        ("“Don’t—yes…” – hello", "Don’t yes hello", "DON'T YES HELLO"),
        ("'Hello world,' yes. ‘Yes’?", "Hello world yes Yes", "HELLO WORLD YES YES"),
        ("Mr. U.S., 'em dogs'.", "Mr U.S. 'em dogs'", "MR. U.S. 'EM DOGS"),
        (
            "hello-world 3.5 <unk> [um] & !SIL",
            "hello-world 3.5 <unk> [um] & !SIL",
            "HELLO WORLD 3.5 <unk> [um] & !SIL",
        ),
    ],
)
def test_punctuation_goes_unless_it_is_part_of_a_word(robustam, tmp_path, text, plain, by_dictionary):
    source = corpus(tmp_path / "in", {"a.wav": "", "a.txt": text})
    heads = ["HELLO", "WORLD", "YES", "DON'T", "MR.", "U.S.", "'EM", "DOGS"]
    dictionary = put(tmp_path / "dict", "".join(f"{head} a b\n" for head in heads))
    for options, expected in (
        ([], plain),
        (["--dict", dictionary], by_dictionary),
        (["--keep-punctuation"], text),
    ):
        robustam("prepare", source, *options, "-o", tmp_path / "out")
        assert contents(tmp_path / "out")["a"][1] == expected


@pytest.mark.parametrize("extension", ["flac", "mp3", "ogg"])
def test_a_segment_of_compressed_audio_is_where_it_should_be(robustam, tmp_path, extension):
    source = corpus(tmp_path / "in", {"a.TextGrid": textgrid(Ann=[(1.25, 1.75, "A")])})
    soundfile.write(source / f"a.{extension}", babble(88200), 44100)
    robustam("prepare", source, "-o", tmp_path / "out")
    assert np.corrcoef(samples(tmp_path / "out")["a_0001"], babble(88200)[55125:77175])[0, 1] > 0.9
