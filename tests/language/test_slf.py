import math
import struct

import numpy as np
import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.language.grammar import Link, Network
from robustam_cli.language.io.slf import format_slf, read_slf

from support.damage import share_refused
from support.models import random_model, save_model

SLF = """VERSION=1.0 base=10
N=3 L=3
I=0 W=<s>
I=2 W=!NULL
I=1 WORD='EM
J=0 S=0 E=1 l=-1
J=2 START=0 END=2 W="a b" acoustic=-2E0
J=1 S=1 E=2
"""


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "net").write_text(text)
        return tmp_path / "net"

    return save


def sentences(network, longest=4):
    """The best score of each short sentence."""
    best, waiting = {}, [(network.start, (), 0.0)]
    while waiting:
        node, words, score = waiting.pop()
        if len(words) <= longest and score > best.get((node, words), -math.inf):
            best[node, words] = score
            waiting += [
                (link.end, (*words, link.word) if link.word else words, score + link.log_prob)
                for link in network.links
                if link.start == node
            ]
    return {words: score for (node, words), score in best.items() if node == network.end}


def random_network(seed):
    rng = np.random.default_rng(seed)
    ends = [(0, 1), (1, 4), *rng.integers(0, 6, (8, 2)).tolist()]
    words = ["a", "b", None]
    links = [Link(s, e, words[rng.integers(3 if 0 < s < e else 2)], -rng.random()) for s, e in ends]
    return Network(6, tuple(links), 0, 4)


def test_words_move_to_links_and_scores_become_natural_logarithms(saved):
    network, ten = read_slf(saved(SLF)), math.log(10)
    assert (network.nodes, network.start, network.end) == (4, 3, 2)
    assert network.links == (
        Link(0, 1, "'EM", -ten),
        Link(1, 2, None),
        Link(0, 2, "a b", 0, -2 * ten),
        Link(3, 0, "<s>"),
    )


def test_base_zero_means_probabilities(saved):
    network = read_slf(saved("base=0\nN=2 L=1\nJ=0 S=0 E=1 W=a l=0.25\n"))
    assert network.links == (Link(0, 1, "a", math.log(0.25)),)


@pytest.mark.parametrize("seed", range(10))
def test_a_written_network_gives_each_sentence_its_score(tmp_path, seed):
    (tmp_path / "net").write_text(format_slf(random_network(seed)))
    assert sentences(read_slf(tmp_path / "net")) == pytest.approx(sentences(random_network(seed)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("J=1 S=1 E=2\n", "", "promises 3 nodes and 3 links, but has 3 and 2"),
        ("N=3", "N=999999999", "promises 999999999 nodes"),
        ("S=1 E=2", "S=1 E=3", "net:8: E=3"),
        ("J=1", "J=0", "net:8: J=0 is defined twice"),
        ("l=-1", "l=nan", "net:6: l=nan"),
        ("l=-1", "l~abcd", "net:6: binary"),
        ("S=1 E=2", "S=0 E=2", "one end node.*1, 2"),
        ("E=1 ", "E=1 W=x ", "link 0 says x"),
        ("VERSION=1.0", "SUBLAT=x", "net:1: sub-lattices"),
        ("N=3 L=3", "", "net:3: .*sizes"),
    ],
)
def test_a_fault_is_named(saved, old, new, message):
    with pytest.raises(InputError, match=message):
        read_slf(saved(SLF.replace(old, new)))


def test_damage_never_gives_a_traceback(saved):
    assert share_refused(read_slf, saved(SLF), 400) > 0.5


def test_sphinxs_dialect_loads(saved):
    text = "base=1.0001\nstart=0\nend=1\n#\nNODES=3    LINKS=2\nI=2 W=on\nI=1 W=!NULL\nI=0 W=!NULL\n"
    network = read_slf(saved(text + "J=0 S=0 E=2 a=-1.5E7 l=-31199.5\nJ=1 S=2 E=1\n"))
    assert (network.nodes, network.start, network.end) == (3, 0, 1)
    first, second = network.links
    assert (first[:3], second) == ((0, 2, "on"), Link(2, 1, None))
    assert first[3:5] == pytest.approx(np.array([-31199.5, -1.5e7]) * math.log(1.0001))


def test_hbuilds_network_survives_writing(own, saved):
    path = own.reference / "wdnet"
    network, text = read_slf(path), path.read_text()
    assert (network.nodes, len(network.links)) == (text.count("\nI="), text.count("\nJ="))
    assert read_slf(saved(format_slf(network))).links == network.links


@pytest.mark.parametrize("seed", range(4))
def test_hvite_decodes_with_our_network_and_model(htk, tmp_path, seed):
    model = random_model(np.random.default_rng(seed), share="stmuvw", streams=2, uneven=True, skips=True)
    macros, hmmdefs, hmm_list = save_model(model, tmp_path, binary=seed % 2 == 1)
    (tmp_path / "net").write_text(format_slf(random_network(seed)))
    (tmp_path / "dict").write_text("a a b\nb c d\n")
    frames = np.zeros((12, model.dims), ">f4")
    (tmp_path / "u.usr").write_bytes(struct.pack(">iihh", 12, 100000, 16, model.kind.code) + frames.tobytes())
    htk(
        "HVite", "-H", macros, "-H", hmmdefs, "-w", "net", "-o", "ST", "dict", hmm_list, "u.usr", cwd=tmp_path
    )
    assert tuple((tmp_path / "u.rec").read_text().split()) in sentences(random_network(seed), 6)
