import numpy as np
import pytest

from robustam_cli.scoring.counts import count_errors
from robustam_cli.search.lattices.lattice import Lattice, Scales
from robustam_cli.search.lattices.minimum_risk import minimum_risk
from robustam_cli.search.lattices.nbest import best_hypothesis
from robustam_cli.search.pronouncer import Variant

from support.lattices import all_paths, path_score, random_lattice, sentence


def list_of(chances):
    """A lattice with a path of its own for each sentence, whose words are letters."""
    letters, longest, rows = sorted(set("".join(chances))), max(map(len, chances)), []
    last = longest * len(chances)
    for number, (text, chance) in enumerate(chances.items()):
        nodes = [0, *((place - 1) * len(chances) + number + 1 for place in range(1, longest)), last]
        said = [letters.index(letter) if letter != "-" else -1 for letter in text]
        rows += zip(nodes, nodes[1:], said, [np.log(chance), *[0] * longest], strict=False)
    starts, ends, said, log_probs = map(np.array, zip(*rows, strict=True))
    frames = 10 * -(-np.arange(last + 1) // len(chances))
    variants = [Variant(letter, letter, (letter,), 0) for letter in letters]
    return Lattice(frames, starts, ends, said, np.zeros(len(rows)), log_probs, variants, Scales(15, 0))


@pytest.mark.parametrize(
    ("chances", "safest"),
    [
        ({"abc": 0.4, "adx": 0.3, "ady": 0.3}, "adc"),
        ({"abc": 0.4, "a-x": 0.3, "a-y": 0.3}, "ac"),
        ({"ax-yc": 0.4, "axbyd": 0.25, "exbyc": 0.35}, "axbyc"),
        ({"abc": 0.6, "xyz": 0.4}, "abc"),
        ({"-": 0.6, "a": 0.4}, ""),
    ],
)
def test_each_word_is_the_likeliest_in_its_place(chances, safest):
    assert "".join(way.output for way in minimum_risk(best_hypothesis(list_of(chances))).variants) == safest


def test_it_lowers_the_expected_errors_and_keeps_its_words_in_order():
    rng, gains = np.random.default_rng(0), []
    for _ in range(150):
        lattice = random_lattice(rng)
        paths, best = all_paths(lattice), best_hypothesis(lattice)
        scores = np.array([path_score(lattice, path) for path in paths]) / lattice.scales.lm_scale
        chances, safest = np.exp(scores - np.logaddexp.reduce(scores)), minimum_risk(best)
        errors = [
            [
                count_errors(sentence(lattice, path), [w.output for w in each.variants if w.output]).errors
                for path in paths
            ]
            for each in (best, safest)
        ]
        gains.append(chances @ np.subtract(*errors))
        assert (np.diff([time for word in safest.words for time in (word.start, word.end)]) >= 0).all()
    assert sum(gains) > 0.1
    assert min(gains) > -0.1  # What it minimises is only a bound.
