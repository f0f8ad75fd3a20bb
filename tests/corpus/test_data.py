import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.directory import DataDirectory, subset_data, write_data
from robustam_cli.corpus.io.script import utterance_of

from support.files import put

AUDIO = [utterance_of("a.wav"), utterance_of("my audio/x.flac")._replace(name="b.1")]


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = write_data("data", AUDIO, {"a": ["A"], "b.1": ["B", "C"]}, {"a": "s", "b.1": "t"})
    put(data.feature_script, "/f/a.mfc\n/f/b.1.mfc\n")
    put(data.config_path, "TARGETKIND = MFCC\n")
    return data


def test_paths_are_absolute_and_names_are_kept(data, tmp_path):
    assert data.audio_script.read_text() == f'{tmp_path}/a.wav\n"b.1.flac={tmp_path}/my audio/x.flac"\n'
    assert [data.labels().find(u).names for u in data.audio()] == [["A"], ["B", "C"]]
    assert data.speakers() == {"a": "s", "b.1": "t"}


def test_writing_again_leaves_no_stale_features_or_labels(data):
    assert data.utterances()[0].path == "/f/a.mfc"
    write_data(data.folder, AUDIO, None, {})
    assert data.utterances() == data.audio()
    for part, fault in ((data.labels, "no words.mlf"), (data.features, "robustam feats")):
        with pytest.raises(InputError, match=fault):
            part()


def test_a_subset_keeps_features_and_config(data):
    subset = subset_data(data, ["b.1"], "subset")
    assert (subset.audio(), subset.features()) == (data.audio()[1:], data.features()[1:])
    assert (list(subset.labels().by_name()), subset.speakers()) == (["b.1"], {"b.1": "t"})
    assert subset.config_path.read_text() == data.config_path.read_text()


def test_a_subset_neither_replaces_its_source_nor_drops_a_name(data):
    with pytest.raises(InputError, match="would replace"):
        subset_data(data, ["a"], data.folder.resolve())
    with pytest.raises(InputError, match="no utterance called z"):
        subset_data(data, ["a", "z"], "subset")


def test_a_name_that_no_script_can_hold_leaves_the_old_data_whole(data):
    with pytest.raises(InputError, match="cannot stand in a script"):
        write_data(data.folder, [utterance_of("a\nb/c.wav")], None, {})
    assert len(data.features()) == len(data.labels().by_name()) == 2


def test_a_folder_that_is_no_data_directory_says_how_to_make_one(tmp_path):
    with pytest.raises(InputError, match="robustam prepare"):
        DataDirectory(tmp_path).utterances()
