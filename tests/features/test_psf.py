import sys

import numpy as np
import pytest
import python_speech_features as library

from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.features.frontend import FrontEnd
from robustam_cli.features.settings import DEFAULT_CONFIG

from support.signals import babble

CONFIG = DEFAULT_CONFIG | Config.of(FRONTEND="PSF", USEHAMMING=False, ENORMALISE=False)


@pytest.mark.parametrize("rate", [8000, 11025, 16000])
def test_each_kind_holds_what_the_library_gives_by_default(rate):
    samples = babble()
    expected = {
        "USER": library.mfcc(samples, rate),
        "MFCC_E": np.roll(library.mfcc(samples, rate), -1, axis=1),
        "MFCC_0": np.roll(library.mfcc(samples, rate, appendEnergy=False), -1, axis=1),
        "FBANK": library.logfbank(samples, rate),
    }
    for kind, frames in expected.items():
        features = FrontEnd(CONFIG | Config.of(TARGETKIND=kind), rate).compute(samples)
        np.testing.assert_allclose(features.frames, frames, atol=1e-4)


def test_our_differences_are_the_librarys():
    frames = FrontEnd(CONFIG | Config.of(TARGETKIND="USER_D"), 16000).compute(babble()).frames
    np.testing.assert_allclose(frames[:, 13:], library.delta(library.mfcc(babble()), 3), atol=1e-4)


def test_a_missing_library_is_named_with_its_cure(monkeypatch):
    monkeypatch.setitem(sys.modules, "python_speech_features", None)
    with pytest.raises(InputError, match="pip install python_speech_features"):
        FrontEnd(CONFIG, 16000)


@pytest.mark.parametrize("setting", [{"TARGETKIND": "PLP"}, {"ZMEANSOURCE": True}, {"WARPFREQ": 0.9}])
def test_what_the_library_cannot_do_is_refused(setting):
    with pytest.raises(InputError, match=f"{next(iter(setting))} = .* FRONTEND = PSF"):
        FrontEnd(CONFIG | Config.of(**setting), 16000)
