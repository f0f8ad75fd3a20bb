import numpy as np
import pytest
import soundfile

from robustam_cli.base.config import Config, write_config
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.script import utterance_of
from robustam_cli.features.io.parameters import read_parameters, write_parameters
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.reader import FeatureReader
from robustam_cli.features.settings import DEFAULT_CONFIG

from support.damage import share_refused
from support.signals import babble, deviation, read_features, write_wav

FULL = ParameterKind.parse("MFCC_0_D_A_Z")
CONFIG = DEFAULT_CONFIG | Config.of(TARGETKIND=FULL, NUMCEPS=12)
RAW = CONFIG | Config.of(SOURCEFORMAT="NOHEAD", SOURCERATE=625)


@pytest.fixture
def wav(tmp_path):
    return write_wav(tmp_path / "a.wav")


@pytest.fixture
def mfc(wav):
    write_parameters(wav.with_suffix(".mfc"), read_features(wav, CONFIG | Config.of(TARGETKIND="MFCC_0")))
    return wav.with_suffix(".mfc")


def test_stored_statics_serve_the_kind_that_hcopy_stored_in_full(shared):
    folder = shared / "htk-reference/features"
    ours = read_features(folder / "mfcc_no_crc.htk", Config.of(TARGETKIND="ANON_0_D_A"))
    assert deviation(ours, read_parameters(folder / "mfcc_0_d_a.htk")) < 1e-4


@pytest.mark.parametrize("config", [CONFIG | Config.of(SOURCEFORMAT="WAV", SOURCEKIND="WAVEFORM"), RAW])
def test_one_configuration_serves_audio_and_parameter_files(wav, mfc, config):
    from_file = read_features(mfc, config).frames
    assert from_file.flags.c_contiguous and from_file.dtype == np.float32
    np.testing.assert_array_equal(from_file, read_features(wav, config).frames)


def test_raw_audio_gives_the_features_of_its_wav(wav, tmp_path):
    (tmp_path / "a.raw").write_bytes(babble().astype(">i2").tobytes())
    features = read_features(tmp_path / "a.raw", RAW | Config.of(BYTEORDER="NONVAX"))
    np.testing.assert_array_equal(features.frames, read_features(wav, CONFIG).frames)


def test_without_a_target_kind_the_models_is_used(wav, mfc):
    for path in (wav, mfc):
        features = read_features(path, CONFIG.without("TARGETKIND"), kind=FULL, dims=39)
        np.testing.assert_array_equal(features.frames, read_features(wav, CONFIG).frames)
    assert str(read_features(mfc, Config()).kind) == "MFCC_0"


def test_a_span_is_qualified_as_htk_does(htk, mfc, tmp_path):
    write_config(tmp_path / "config", CONFIG)
    (tmp_path / "pairs").write_text("b.mfc=a.mfc[5,30] b.htk\n")
    htk("HCopy", "-C", "config", "-S", "pairs", cwd=tmp_path)
    assert deviation(read_features(mfc, CONFIG, (5, 30)), read_parameters(tmp_path / "b.htk")) < 1e-4


def test_a_mismatch_with_the_model_is_named(wav, mfc):
    with pytest.raises(
        InputError, match="TARGETKIND = MFCC_D_A_Z_0 does not match the model, which takes PLP"
    ):
        FeatureReader(CONFIG, ParameterKind("PLP"))
    with pytest.raises(InputError, match=r"a\.mfc: holds MFCC_0, which cannot be converted to PLP"):
        read_features(mfc, Config(), kind=ParameterKind("PLP"))
    for path in (wav, mfc):
        with pytest.raises(InputError, match=f"{path.name}: gives 39 values a frame .* 42 are expected"):
            read_features(path, CONFIG, kind=FULL, dims=42)


@pytest.mark.parametrize("config", [CONFIG, RAW])
def test_a_truncated_parameter_file_is_not_taken_for_audio(mfc, config):
    mfc.write_bytes(mfc.read_bytes()[:-100])
    with pytest.raises(InputError, match=r"a\.mfc: is truncated"):
        read_features(mfc, config)


@pytest.mark.parametrize("container", ["WAV", "FLAC", "OGG", "NIST", "AIFF", "HTK"])
def test_damaged_audio_is_read_or_refused(tmp_path, container):
    soundfile.write(tmp_path / "a", babble(420), 16000, format=container)
    assert share_refused(lambda path: read_features(path, CONFIG), tmp_path / "a") > 0.15


@pytest.mark.parametrize("compressed", [False, True])
def test_the_checksum_catches_damaged_parameter_files(mfc, compressed):
    write_parameters(mfc, read_parameters(mfc), compressed)
    assert share_refused(lambda path: read_features(path, CONFIG), mfc) > 0.98


def test_audio_at_another_rate_than_the_stated_one_is_refused(tmp_path):
    with pytest.raises(InputError, match="sampled at 8000 Hz, but SOURCERATE means 16000 Hz"):
        read_features(write_wav(tmp_path / "b.wav", rate=8000), CONFIG | Config.of(SOURCERATE=625))


def test_mixed_rates_and_a_guessed_analysis_are_each_warned_of_once(wav, tmp_path, caplog):
    reader = FeatureReader(Config())
    for path in [wav, write_wav(tmp_path / "b.wav", rate=8000)] * 2:
        reader.read(utterance_of(str(path)))
    guessed, mixed = caplog.messages
    assert "the default is used" in guessed and "b.wav: is sampled at 8000 Hz" in mixed


def test_an_analysis_without_a_frame_rate_is_not_guessed_at(wav):
    with pytest.raises(InputError, match="TARGETRATE is not set"):
        read_features(wav, CONFIG.without("TARGETRATE"))
