from pathlib import Path

import pytest

from robustam_cli.formats.data import DataDirectory
from robustam_cli.formats.dictionary import read_dictionary
from robustam_cli.formats.labels import read_labels

from support.files import put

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


def test_two_lists_part_speechocean_between_them(robustam, shared, tmp_path):
    source, tenth = (
        shared / "corpora/speechocean762/train",
        shared / "htk-pipeline/speechocean762/speakers.10",
    )
    robustam("prepare", source, "-o", tmp_path / "all")
    only = robustam("prepare", source, "--only-speakers", tenth, "-o", tmp_path / "only")
    rest = robustam("prepare", tmp_path / "all", "--except-speakers", tenth, "-o", tmp_path / "rest")
    assert (only["speakers"], rest["speakers"], only["utterances"] + rest["utterances"]) == (13, 112, 2500)
    assert contents(tmp_path / "only") | contents(tmp_path / "rest") == contents(tmp_path / "all")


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
        ({"wav.scp": "u a.wav", "segments": ""}, "", "segments are not supported"),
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
