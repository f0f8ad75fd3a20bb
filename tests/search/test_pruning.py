"""What a beam must not lose."""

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
