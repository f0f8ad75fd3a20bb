import numpy as np

from robustam_cli.features.reader import FeatureReader
from robustam_cli.formats.config import read_configs
from robustam_cli.formats.parameters import read_parameters
from robustam_cli.formats.script import utterance_of


def test_every_reference_case_matches_hcopy(shared, vector_path):
    folder = shared / "htk-reference/features"
    cases = [line.split() for line in (folder / "CASES.tsv").read_text().splitlines()]
    assert len(cases) == 18
    for config, audio, output in cases:
        ours = FeatureReader(read_configs([folder / config])).read(utterance_of(str(folder / audio)))
        theirs = read_parameters(folder / output)
        assert (ours.kind, ours.frames.shape) == (theirs.kind, theirs.frames.shape), config
        assert (np.abs(ours.frames - theirs.frames) / theirs.frames.std(axis=0)).max() < 0.001, config
