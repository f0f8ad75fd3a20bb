"""The core reads and searches a batch by itself. Python's way, which takes what it leaves, is its twin."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.utterance import Label, Transcript
from robustam_cli.features.io.parameters import write_parameters
from robustam_cli.features.speech import SMALL
from robustam_cli.hmm.statistics import ARRAYS
from robustam_cli.kernels import core
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import accumulate
from robustam_cli.passes.reading import Reader
from robustam_cli.passes.runner import Runner
from robustam_cli.search.aligner import Beam
from robustam_cli.search.supervision import Words
from robustam_cli.workflows.aligning import Labelling

from support.models import random_model
from support.speech import corpus_of, draw_frames, lexicon_of, pass_of

pytestmark = pytest.mark.usefixtures("here")

LEXICON = lexicon_of(AB="a b", CD="c d | c", B="b")
EMPTY, SHORT, REPEATING, CUT, WIDE = 20, 21, 30, 40, 50


@pytest.fixture
def model():
    return random_model(np.random.default_rng(0), components=3)


@pytest.fixture
def corpus(model):
    """Sixty files, of which those named above are not for the core."""
    rng, examples = np.random.default_rng(1), []
    for _ in range(60):
        words = [*map(str, rng.choice(list(LEXICON.words), 4))]
        phones = [phone for word in words for phone in LEXICON.words[word][0].phones]
        examples.append([words, draw_frames(rng, model, phones)])
    examples[EMPTY][0] = []
    examples[SHORT][1] = examples[SHORT][1][:4]
    examples[REPEATING][1][5] = examples[REPEATING][1][4]
    examples[WIDE][1] = np.tile(examples[WIDE][1], 2)
    corpus = corpus_of(model, examples, LEXICON, unusable={}, max_skipped=50)
    for utterance in corpus.utterances:
        write_parameters(utterance.path, corpus.read(utterance))
    os.truncate(corpus.utterances[CUT].path, 100)
    return replace(corpus, held={})


@pytest.fixture
def read_by_python(monkeypatch):
    names, read_all = [], Reader.all

    def noted(self, utterances):
        names.extend(utterance.name for utterance in utterances)
        return read_all(self, utterances)

    monkeypatch.setattr(Reader, "all", noted)
    return names


def without_the_core(work):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Reader, "speech", lambda *_: None)
        return work()


def assert_same(found, expected):
    assert found.tally == expected.tally
    for name in ARRAYS:
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))


@pytest.mark.parametrize("viterbi", [False, True])
@pytest.mark.parametrize("threads", [1, 3])
def test_a_pass_has_the_same_sums_and_the_same_reasons(model, corpus, threads, viterbi):
    job = pass_of(model, corpus, viterbi=viterbi, itemised=True)
    found = accumulate(job, Runner(threads))
    assert [name for name, _ in found.tally.skipped] == [f"u{n}" for n in (EMPTY, SHORT, CUT, WIDE)]
    assert_same(found, without_the_core(lambda: accumulate(job, Runner(1))))


def test_python_reads_the_first_of_a_form_and_then_only_what_the_core_leaves(model, corpus, read_by_python):
    accumulate(pass_of(model, corpus), Runner(1))
    assert read_by_python == [f"u{n}" for n in (0, EMPTY, SHORT, REPEATING, CUT, WIDE)]


def test_features_that_are_kept_serve_the_next_pass(model, corpus, read_by_python):
    sound = corpus.subset(corpus.utterances[:EMPTY])
    job, runner = pass_of(model, sound), Runner(1).remembering()
    first = accumulate(job, runner)
    for utterance in sound.utterances:
        Path(utterance.path).unlink()
    assert_same(accumulate(job, runner), first)
    assert len(read_by_python) == len(sound.utterances)


def test_a_long_utterance_in_memory_is_not_copied(model, read_by_python):
    rng = np.random.default_rng(0)
    examples = [(["a"], rng.normal(0, 1, (count, model.dims))) for count in (9, SMALL // 16 + 1, 9)]
    assert accumulate(pass_of(model, corpus_of(model, examples)), Runner(1)).tally.utterances == 3
    assert read_by_python == ["u1"]


@pytest.mark.parametrize("threads", [1, 3])
def test_an_alignment_has_the_same_lines_and_the_same_reasons(model, corpus, threads):
    job = Labelling(corpus, Model(model, Config()), None, Words(LEXICON), Beam(), "phone", {})

    def outcomes(runner):
        return [(o.utterance, o.result, o.frames, o.log_likelihood, o.reason) for _, o in job.run(runner)]

    found = outcomes(Runner(threads))
    assert sum(result is not None for _, result, *_ in found) == 56
    assert found == without_the_core(lambda: outcomes(Runner(1)))


def test_a_name_that_the_model_lacks_fails_the_pass_with_its_place(model, corpus):
    sound = corpus.utterances[:EMPTY]
    transcripts = {u: Transcript((Label("a"),)) for u in sound} | {
        sound[9]: Transcript((Label("zz"),), "mlf", [7])
    }
    with pytest.raises(InputError, match=r'mlf:7: "zz" \(utterance u9\) is not in the HMM list'):
        accumulate(
            pass_of(model, replace(corpus.subset(sound), transcripts=transcripts, lexicon=None)), Runner(1)
        )


def test_a_label_is_never_taken_for_one_that_had_its_place():
    """There are more labels than places, and each is freed after its turn, so that its address could be used again."""
    numbers, remembered = {str(n): n for n in range(50)}, core.Remembered()
    for drawn in np.random.default_rng(0).integers(50, size=(30, 1000)).tolist():
        labels = tuple(Label(str(n), n) for n in drawn)
        for _ in range(2):
            assert core.Graph.chain(labels, numbers, remembered).arrays()[0][:, 2].tolist() == drawn
