"""What a beam must not lose."""

from dataclasses import replace

import numpy as np
import pytest

from robustam_cli.corpus.utterance import Features
from robustam_cli.features.kind import ParameterKind
from robustam_cli.hmm.moments import Gaussian
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.language.io.arpa import read_arpa
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.words import Pronunciation
from robustam_cli.search.decoder import Decoder, SearchSettings
from robustam_cli.training.flat_start import default_prototype, flat_start

from support.tasks import EXACT, KINDS, Task, random_language_model

BIGRAM = r"""\data\
ngram 1=3
ngram 2=2

\1-grams:
-99 <s> -0.3
-0.3 </s>
-0.3 A -0.3

\2-grams:
-0.1 <s> A
-0.1 A </s>

\end\
"""


@pytest.mark.parametrize("max_active", [1500, 3])
@pytest.mark.parametrize("with_bigram", [False, True])
def test_a_word_after_a_long_pause_outlives_the_closing_silence(tmp_path, with_bigram, max_active):
    """In the pause `sil` gains 900 nats over `sp`, but it cannot say what follows."""
    kind, unit = ParameterKind.parse("USER"), Gaussian(np.zeros(1), np.ones(1))
    model = flat_start(default_prototype(kind, 1), ["a"], unit)
    model = model.with_gaussians(np.array([30.0, 30, 30, 0, 3, 0])[:, None], model.variances)
    frames = np.repeat([0, 30, 0, 30, 0], [5, 6, 200, 6, 5]).astype(np.float32)[:, None]
    (tmp_path / "lm").write_text(BIGRAM)
    grammar = read_arpa(tmp_path / "lm") if with_bigram else None
    lexicon = Lexicon({"A": (Pronunciation(("a",), "A"),)})
    decoder = Decoder(model, lexicon, grammar, SearchSettings(word_penalty=-20, max_active=max_active))
    found = decoder.decode(Scorer(model), Features(frames, kind, 1))
    assert [(label.name, label.start) for label in found.labels(1)] == [("A", 5), ("A", 211)]


@pytest.mark.parametrize("kind", KINDS)
def test_the_look_ahead_is_no_part_of_any_score(vector_path, kind):
    """A beam that is wide enough finds what no beam finds, with the adaptive cap too."""
    for seed in range(5):
        rng = np.random.default_rng(seed)
        task, (grammar, _) = Task(rng, kind), random_language_model(rng, 2)
        exact, pruned = (task.decode(grammar, settings=replace(EXACT, beam=beam)) for beam in (0, 250))
        assert pruned == exact


def test_a_word_that_starts_badly_survives_a_beam_that_its_start_would_not():
    """`b` falls 36 nats behind `a` in its first two frames, and the next two are all its own."""
    kind, unit = ParameterKind.parse("USER"), Gaussian(np.zeros(1), np.ones(1))
    model = flat_start(default_prototype(kind, 1), ["a", "b"], unit)
    means = {"a": [10, 10, 10], "b": [16, 30, 30], "sil": [0, 0, 0]}
    values = np.zeros((model.states, 1))
    for name, own in means.items():
        values[[*model.hmm_states[model.logical[name]]], 0] = own
    model = model.with_gaussians(values, model.variances)
    frames = np.repeat([0, 10, 30, 0], [5, 2, 2, 5]).astype(np.float32)[:, None]
    lexicon = Lexicon({"A": (Pronunciation(("a",), "A"),), "B": (Pronunciation(("b",), "B"),)})
    decoder = Decoder(model, lexicon, None, SearchSettings(beam=10, word_penalty=0, lm_scale=0))
    found = decoder.decode(Scorer(model), Features(frames, kind, 1))
    assert [(label.name, label.start) for label in found.labels(1)] == [("B", 5)]
