import numpy as np
import pytest

from robustam_cli.adaptation.auto import Auto
from robustam_cli.adaptation.map import Map
from robustam_cli.adaptation.smap import Smap
from robustam_cli.adaptation.speaker import FOLDS, SpeakerAdapter
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.model.model import Model
from robustam_cli.passes.runner import Runner
from robustam_cli.search.decoder import Decoder, SearchSettings

from support.models import random_model
from support.speakers import random_matrix, speakers_corpus
from support.speech import accumulate, lexicon_of, pass_of


@pytest.fixture(scope="module")
def speaker():
    """The states lie so far apart that every hypothesis is right."""
    rng = np.random.default_rng(0)
    model = random_model(rng, dims=8, spread=6)
    return model, speakers_corpus(rng, model, {"one": random_matrix(rng, 8, scale=0.03)}, utterances=12)


def assert_is_estimated_from(scorer, method, model, corpus):
    parent = Scorer(model, scorer.transform)
    expected = method.fitted(model).estimate(
        model, accumulate(model, corpus, transforms=parent, parents=parent)
    )
    assert (scorer.transform is not None) == method.normalised
    np.testing.assert_allclose(scorer.model.means, expected.means, atol=1e-3)
    np.testing.assert_allclose(scorer.model.variances, expected.variances, rtol=1e-3)


@pytest.mark.parametrize("method", [Map(), Smap(), Auto()], ids=lambda method: method.name)
def test_an_utterance_is_scored_by_gaussians_that_heard_every_fold_but_its_own(speaker, method):
    model, corpus = speaker
    decoder = Decoder(model, lexicon_of(a="a", b="b", c="c", d="d"), None, SearchSettings(lm_scale=1))
    scorers = SpeakerAdapter(Model(model), method).unsupervised(corpus, decoder, Runner(1))
    for place, utterance in enumerate(corpus.utterances):
        others = [other for n, other in enumerate(corpus.utterances) if (n - place) % FOLDS]
        assert_is_estimated_from(scorers[utterance], method, model, corpus.subset(others))


def test_with_transcripts_auto_fits_the_gaussians_to_the_transformed_frames(speaker):
    model, corpus = speaker
    estimate = SpeakerAdapter(Model(model), Auto()).supervised(pass_of(model, corpus), Runner(1))
    assert_is_estimated_from(estimate.scorer, Auto(), model, corpus)
