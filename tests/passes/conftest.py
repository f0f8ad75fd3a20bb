from typing import NamedTuple

import numpy as np
import pytest

from robustam_cli.model.directory import save_model
from robustam_cli.model.model import Model

from support.files import put
from support.jobs import Faults
from support.models import random_model
from support.speech import draw_corpus, save_corpus


class Case(NamedTuple):
    folder: object
    model: list
    data: list
    speakers: list

    @property
    def reestimate(self):
        return ["reestimate", *self.model, *self.data, "--passes", 2]


@pytest.fixture(scope="session")
def case(tmp_path_factory):
    """A random model, and 40 utterances drawn from it, of five speakers who take turns."""
    folder, rng = tmp_path_factory.mktemp("case"), np.random.default_rng(3)
    model = random_model(rng)
    save_model(folder / "model", Model(model))
    data = save_corpus(draw_corpus(rng, model, utterances=40, length=12), folder)
    names = ["../x", "$(>ran)", "<script>", "d", "e"]
    speakers = put(folder / "utt2spk", "".join(f"u{n} {names[n % 5]}\n" for n in range(40)))
    return Case(folder, ["-H", folder / "model"], list(data), ["--speakers", speakers])


@pytest.fixture(scope="session")
def unsharded(robustam, case):
    robustam(*case.reestimate, "-o", case.folder / "unsharded")
    return (case.folder / "unsharded" / "hmmdefs").read_bytes()


@pytest.fixture
def faults(tmp_path, monkeypatch):
    return Faults(tmp_path / "faults", monkeypatch)
