import os
import subprocess
import sys

import numpy as np

from robustam_cli.passes.cluster.parcels import key_of

from support.models import random_model


def test_a_key_follows_the_parameters_and_not_what_was_cached():
    model = random_model(np.random.default_rng(0))
    key = key_of(model)
    assert model.gconsts.any() and key_of(model) == key
    assert key_of(model.with_gaussians(model.means + 1e-3, model.variances)) != key


def test_every_process_gives_a_set_the_same_key():
    code = (
        "from robustam_cli.passes.cluster.parcels import key_of; from robustam_cli.features.kind import ParameterKind;"
        "print(key_of(ParameterKind.parse('MFCC_0_E_D_A_T_Z')))"
    )
    keys = [
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": s})
        for s in "12"
    ]
    assert keys[0] == keys[1]
