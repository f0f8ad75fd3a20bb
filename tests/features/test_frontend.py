import numpy as np
import pytest
import soundfile

from robustam_cli.base.config import Config, read_configs, write_config
from robustam_cli.base.errors import InputError
from robustam_cli.features.analysis import METHODS
from robustam_cli.features.frontend import FrontEnd
from robustam_cli.features.io.parameters import read_parameters
from robustam_cli.features.settings import DEFAULT_CONFIG

from support.signals import babble, deviation, read_features


def front_end(rate=16000, **settings):
    return FrontEnd(DEFAULT_CONFIG | Config.of(**settings), rate)


def test_every_reference_case_matches_hcopy(shared, vector_path):
    folder = shared / "htk-reference/features"
    cases = [line.split() for line in (folder / "CASES.tsv").read_text().splitlines()]
    assert len(cases) == 18
    for config, audio, output in cases:
        ours = read_features(folder / audio, read_configs([folder / config]))
        assert deviation(ours, read_parameters(folder / output)) < 0.001, config


@pytest.mark.parametrize(
    ("rate", "settings"),
    [
        (16000, "TARGETKIND=MFCC_0_E_Z ESCALE=1 SILFLOOR=20"),
        (16000, "TARGETKIND=MFCC_E USEHAMMING=F PREEMCOEF=0 CEPLIFTER=0 ZMEANSOURCE=T"),
        (16000, "TARGETKIND=MFCC_0 DOUBLEFFT=T"),
        (16000, "TARGETKIND=MFCC_0 WINDOWSIZE=320000 TARGETRATE=50000 NUMCEPS=19"),
        (16000, "TARGETKIND=MFCC_0 WINDOWSIZE=150000 TARGETRATE=150000"),
        (16000, "TARGETKIND=MFCC_D_A_T THIRDWINDOW=4 SIMPLEDIFFS=T"),
        (16000, "TARGETKIND=FBANK_E_D_Z LOFREQ=0 HIFREQ=8000"),
        (16000, "TARGETKIND=FBANK LOFREQ=125 HIFREQ=3800 WARPFREQ=0.88 WARPLCUTOFF=400 WARPUCUTOFF=3000"),
        (16000, "TARGETKIND=MELSPEC_E USEPOWER=T RAWENERGY=F"),
        (16000, "TARGETKIND=PLP_E_0 LPCORDER=14 NUMCEPS=8 COMPRESSFACT=0.5"),
        (16000, "TARGETKIND=PLP LOFREQ=80 HIFREQ=7600 WARPFREQ=1.1 WARPLCUTOFF=300 WARPUCUTOFF=6000"),
        (16000, "TARGETKIND=LPC_E RAWENERGY=F"),
        (16000, "TARGETKIND=LPREFC_E_D ZMEANSOURCE=T"),
        (16000, "TARGETKIND=LPDELCEP LPCORDER=16 NUMCEPS=16"),
        (11025, "TARGETKIND=MFCC_0 SOURCERATE=907"),
        (22050, "TARGETKIND=MFCC_0 LOFREQ=64 HIFREQ=8000"),
        (44100, "TARGETKIND=PLP_0 SOURCERATE=227"),
        (48000, "TARGETKIND=MFCC_E HIFREQ=8000"),
    ],
)
def test_further_settings_match_hcopy_itself(htk, shared, tmp_path, rate, settings):
    samples, _ = soundfile.read(shared / "htk-reference/features/16k.wav", dtype="int16")
    soundfile.write(tmp_path / "a.wav", samples, rate)
    config = DEFAULT_CONFIG | Config.of(SOURCEFORMAT="WAV", **dict(s.split("=") for s in settings.split()))
    write_config(tmp_path / "config", config)
    htk("HCopy", "-C", "config", "a.wav", "a.htk", cwd=tmp_path)
    assert deviation(read_features(tmp_path / "a.wav", config), read_parameters(tmp_path / "a.htk")) < 0.001


@pytest.mark.parametrize("base", METHODS)
@pytest.mark.parametrize("normalise", [True, False])
def test_digital_silence_gives_features_of_ordinary_size(base, normalise):
    samples = np.concatenate((np.zeros(2000), np.full(2000, 32767)))
    analysis = front_end(TARGETKIND=f"{base}_E_D", ENORMALISE=normalise, ZMEANSOURCE=True)
    for signal in (samples, samples[:2000]):
        assert np.abs(analysis.compute(signal).frames).max() < (1e8 if base == "MELSPEC" else 1e3)


@pytest.mark.parametrize("base", METHODS)
def test_less_than_a_window_gives_no_frames(base):
    analysis = front_end(TARGETKIND=f"{base}_E_D_Z")
    dims = analysis.compute(babble(400)).frames.shape[1]
    assert analysis.compute(babble(399)).frames.shape == (0, dims)


def test_the_period_is_that_of_the_samples():
    assert front_end(11025).compute(babble()).period == 110 * 1e7 / 11025


def test_a_stream_in_pieces_gives_the_frames_of_the_whole():
    analysis, samples = front_end(TARGETKIND="MFCC_0"), babble()
    cut = 7 * analysis.shift
    pieces = samples[: cut - analysis.shift + analysis.width], samples[cut:]
    joined = np.concatenate([analysis.compute(piece).frames for piece in pieces])
    np.testing.assert_array_equal(joined, analysis.compute(samples).frames)


def test_linear_prediction_finds_the_filter_that_made_the_signal():
    from scipy.signal import lfilter

    signal = lfilter([1], [1, -1.2, 0.6], np.random.default_rng(0).normal(0, 500, 64000))
    analysis = front_end(TARGETKIND="LPC", LPCORDER=3, PREEMCOEF=0, WINDOWSIZE=2_000_000)
    np.testing.assert_allclose(analysis.compute(signal).frames.mean(axis=0), [-1.2, 0.6, 0], atol=0.02)


def test_dither_has_the_stated_power_and_repeats():
    analysis = front_end(TARGETKIND="MFCC_E", ENORMALISE=False, ADDDITHER=3)
    first, second = (analysis.compute(np.zeros(16000)).frames for _ in range(2))
    np.testing.assert_array_equal(first, second)
    assert np.exp(first[:, -1]).mean() == pytest.approx(400 * 3**2 / 3, rel=0.03)


@pytest.mark.parametrize(
    "setting",
    [
        "WINDOWSIZE = 25",
        "TARGETRATE = 10",
        "NUMCEPS = 40",
        "NUMCHANS = 0",
        "HIFREQ = 9000",
        "LOFREQ = 8000",
        "WARPFREQ = 1.1",
        "DELTAWINDOW = 0",
        "TARGETKIND = MFC_0",
        "TARGETKIND = MFCC_O",
        "TARGETKIND = MFCC_A",
        "TARGETKIND = MFCC_D_N",
        "TARGETKIND = FBANK_0",
        "TARGETKIND = USER",
        "FRONTEND = KALDI",
        "V1COMPAT = T",
        "HPARM: MATTRANFN = matrix",
        "HWAVEFILTER = sph2pipe",
    ],
)
def test_a_wrong_or_unsupported_setting_is_refused_with_its_line(tmp_path, setting):
    (tmp_path / "c").write_text(f"# mine\n{setting}\n")
    with pytest.raises(InputError, match=f"c:2: {setting} "):
        FrontEnd(DEFAULT_CONFIG | read_configs([tmp_path / "c"]), 16000)
