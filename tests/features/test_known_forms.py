"""The core reads and writes a batch of files just as Python does one."""

import os
from itertools import product

import numpy as np
import pytest
import soundfile

from robustam_cli.base.config import Config
from robustam_cli.corpus.io.script import utterance_of
from robustam_cli.corpus.utterance import Features
from robustam_cli.features.finding import examine, examine_all
from robustam_cli.features.io.parameters import write_parameters
from robustam_cli.features.io.writers import Writer
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.features.settings import DEFAULT_CONFIG

from support.signals import babble

pytestmark = pytest.mark.usefixtures("here", "vector_path")


def stored(frames=50, seed=0):
    values = np.random.default_rng(seed).normal(0, 5, (frames, 13)).astype(np.float32)
    return Features(values, ParameterKind.parse("MFCC_0"), 100_000)


def assert_read_alike(pipeline, utterances):
    assert pipeline.read_known(utterances) == [None] * len(utterances)
    one_by_one = [pipeline.read(utterance) for utterance in utterances]
    for expected, found in zip(one_by_one, pipeline.read_known(utterances), strict=True):
        assert (found.kind, found.period) == (expected.kind, expected.period)
        np.testing.assert_array_equal(found.frames, expected.frames, strict=True)


@pytest.mark.parametrize("target", ["MFCC_0", "MFCC_0_D_A_Z", "MFCC_D"])
def test_parameter_files_of_every_form_and_their_spans(target):
    utterances = []
    for number, form in enumerate(product([False, True], repeat=3)):
        write_parameters(f"{number}", stored(5 + 9 * number, number), *form)
        utterances += [utterance_of(f"{number}", None, span) for span in (None, (0, 0), (2, 4))]
    assert_read_alike(FeaturePipeline(Config.of(TARGETKIND=target)), utterances)


@pytest.mark.parametrize("kind", ["MFCC_0_D_A_Z", "MFCC_E_D_N", "FBANK_E"])
def test_wav_files_their_spans_and_their_levels(kind):
    for length in 100, 4000, 16001:
        soundfile.write(
            f"{length}.wav", (3 * babble(length).astype(int)).clip(-9000, 9000).astype(np.int16), 16000
        )
    utterances = [
        *map(utterance_of, ["100.wav", "4000.wav", "16001.wav"]),
        utterance_of("4000.wav", None, (7, 3999)),
    ]
    pipeline = FeaturePipeline(DEFAULT_CONFIG | Config.of(TARGETKIND=kind))
    assert_read_alike(pipeline, utterances)
    assert [own for own, _ in examine_all(pipeline, utterances)] == [
        examine(pipeline, u)[0] for u in utterances
    ]


def test_any_file_with_a_fault_is_left_to_python(here):
    pipeline = FeaturePipeline(DEFAULT_CONFIG)
    write_parameters("good", stored())
    soundfile.write("good.wav", babble(4000), 16000)
    soundfile.write("other-rate", babble(4000), 8000, format="WAV")
    soundfile.write("stereo", np.tile(babble(4000)[:, None], 2), 16000, format="WAV")
    good, wav, infinite = (here / "good").read_bytes(), (here / "good.wav").read_bytes(), stored()
    infinite.frames[49, 12] = np.inf
    write_parameters("infinite", infinite)
    bad = {"cut": good[:-9], "long": good + b"  ", "flipped": good[:99] + b"?" + good[100:], "empty": b""}
    for name, content in (bad | {"cut.wav": wav[:-2], "long.wav": wav + b"LIST"}).items():
        (here / name).write_bytes(content)
    os.mkfifo("pipe")
    known = [utterance_of("good"), utterance_of("good.wav")]
    assert_read_alike(pipeline, known)
    names = [*bad, "cut.wav", "long.wav", "other-rate", "stereo", "infinite", "pipe", "absent", ".", "a\0b"]
    spans = [utterance_of("good", None, (3, 50)), utterance_of("good.wav", None, (0, 4000))]
    assert not any(pipeline.read_known([*map(utterance_of, names), *spans]))


@pytest.mark.parametrize(
    "settings", [{}, {"SAVEWITHCRC": False, "NATURALWRITEORDER": True}, {"SAVECOMPRESSED": True}]
)
def test_a_batch_is_written_as_its_files_would_be(here, settings):
    write = Writer(Config.of(**settings))
    (here / "old").touch(0o640)
    (here / "link").symlink_to("behind")
    files = [(name, stored(20, seed)) for seed, name in enumerate(["new", "old", "link", "folder/new"])]
    write.write_all(files)
    assert sorted(path.name for path in here.iterdir()) == ["behind", "folder", "link", "new", "old"]
    assert (here / "link").is_symlink() and (here / "old").stat().st_mode & 0o777 == 0o640
    for name, features in files:
        write("alone", features)
        assert (here / name).read_bytes() == (here / "alone").read_bytes()
