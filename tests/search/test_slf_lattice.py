import re

import numpy as np
import pytest

from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.language.io.slf import read_slf
from robustam_cli.search.lattices.lattice import SILENT
from robustam_cli.search.lattices.slf import format_lattice

from support.files import put
from support.lattices import VARIANTS, all_paths, path_score, random_lattice, sentence


def written(path, lattice):
    return put(path, format_lattice(lattice, "a b", 100000, lambda way: 1 + (way is VARIANTS[1])))


def routes(network, node):
    if node == network.end:
        return [[]]
    return [
        [link, *rest] for link in network.links if link.start == node for rest in routes(network, link.end)
    ]


@pytest.mark.parametrize("seed", range(20))
def test_a_written_lattice_has_the_same_paths(seed, tmp_path):
    lattice = random_lattice(np.random.default_rng(seed))
    network = read_slf(written(tmp_path / "a.lat", lattice))
    found = sorted(
        ([k.word for k in links if k.word], sum(k.acoustic for k in links), sum(k.log_prob for k in links))
        for links in routes(network, network.start)
    )
    expected = sorted(
        (
            [VARIANTS[said].word for said in lattice.said[path] if said != SILENT],
            lattice.acoustic[path].sum(),
            lattice.log_probs[path].sum(),
        )
        for path in all_paths(lattice)
    )
    assert [row[0] for row in found] == [row[0] for row in expected]
    for column in (1, 2):
        np.testing.assert_allclose(
            *(sorted(row[column] for row in rows) for rows in (found, expected)), atol=0.01
        )
    times = re.findall(r" t=(\S+)", (tmp_path / "a.lat").read_text())
    assert {float(time) for time in times} == set(lattice.frames / 100)


@pytest.mark.parametrize("scales", [(1.0, 0.0), (30.0, -25.0)])
def test_hlrescore_finds_the_same_best_paths(htk, here, scales):
    lattices = {f"{seed}": random_lattice(np.random.default_rng(seed)) for seed in range(20)}
    for name, lattice in lattices.items():
        written(here / f"{name}.lat", lattice)
    put(here / "dict", "A a\nA a b\nB b\n\\'EM m\nPAUSE [] sil\n<s> [] sil\n</s> [] sil\n")
    put(here / "config", "STARTWORD = <s>\nENDWORD = </s>\n")  # HLRescore crashes with none.
    flags = "-C", "config", "-f", "-s", scales[0], "-p", scales[1], "-i", "best"
    htk("HLRescore", *flags, "dict", *(f"{name}.lat" for name in lattices))
    found = read_labels(["best"]).by_name()
    for name, lattice in lattices.items():
        path = max(all_paths(lattice), key=lambda path: path_score(lattice, path, scales))
        assert tuple(found[name].names) == sentence(lattice, path)
