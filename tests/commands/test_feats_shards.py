import numpy as np
import pytest

from robustam_cli.base.config import read_configs
from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.features.reader import FeatureReader

from support.files import put
from support.jobs import spread
from support.signals import write_wav

NAMES = ["a", "b.c", "$(>ran)", "d e", "f", "g"]


@pytest.fixture
def expected(robustam, here):
    """Data directories `plain`, which has features, and `data`, which has none yet."""
    for seed, name in enumerate(NAMES):
        write_wav(here / f"{name}.wav", seed=seed)
    for folder in ("plain", "data"):
        (here / folder).mkdir()
        put(here / folder / "audio.scp", "".join(f"{name}.wav\n" for name in NAMES))
    robustam("feats", "--data", "plain")
    return observations("plain")


def observations(folder):
    data = DataDirectory(folder)
    reader = FeatureReader(read_configs([data.config_path]))
    return [(utterance.name, reader.read(utterance).frames.tolist()) for utterance in data.features()]


def test_archives_hold_the_same_features_and_replace_older_ones(robustam, here, expected, monkeypatch):
    robustam("feats", "--data", "data", "--archive", *spread(2))
    assert observations("data") == expected and len(list(here.glob("data/feats/*"))) == 2
    monkeypatch.setattr("robustam_cli.features.io.archive.ARCHIVE_BYTES", 2 * 48 * 13 * 4)
    robustam("feats", "--data", "data", "--archive")
    assert observations("data") == expected and len(list(here.glob("data/feats/*"))) == 3
    assert not (here / "ran").exists()


@pytest.mark.parametrize("options", [[], ["--archive"]])
def test_the_last_shard_to_finish_writes_the_script(robustam, here, expected, options):
    for shard in (7, 3, 1, 2, 6, 5, 4):
        assert not (here / "data/feats.scp").exists()
        robustam("feats", "--data", "data", *options, "--shard", f"{shard}/7")
    assert observations("data") == expected


def test_shards_with_other_settings_are_not_mixed(robustam, here, expected):
    robustam("feats", "--data", "data", "--shard", "1/2")
    robustam("feats", "--data", "data", "--shard", "2/2", "-C", put(here / "conf", "TARGETRATE = 50000\n"))
    assert not (here / "data/feats.scp").exists()


def test_pairs_on_an_engine(robustam, here, expected):
    for name, options in (("whole", []), ("spread", spread(2))):
        pairs = put(here / "pairs", "".join(f'"{n}.wav" {name}/{i}\n' for i, n in enumerate([*NAMES, "a"])))
        assert robustam("feats", "-S", pairs, *options)["utterances"] == 7
    assert all((here / f"whole/{i}").read_bytes() == (here / f"spread/{i}").read_bytes() for i in range(7))


def test_htk_reads_an_utterance_of_an_archive(robustam, htk, here, expected):
    robustam("feats", "--data", "data", "--archive")
    put(here / "one.scp", (here / "data/feats.scp").read_text().splitlines()[4] + "\n")
    listed = htk("HList", "-r", "-C", "data/config", "-S", "one.scp")
    np.testing.assert_allclose(np.loadtxt(listed.splitlines()), expected[4][1], atol=1e-4)
