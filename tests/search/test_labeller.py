import numpy as np
import pytest

from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.corpus.io.label_file import format_labels
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.htk.label_styles import styled
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.search.aligner import Aligner
from robustam_cli.search.labeller import Labeller
from robustam_cli.search.labelling import LEVELS, aligned_words, alignment_labels

from support.speech import corpus_of, graphs_of
from support.tasks import KINDS, Task

SPELLINGS = {"W": "1984", "X": "'tis", "Y": "né e", "Z": "Z"}  # Each is quoted in its own way.


@pytest.mark.parametrize(
    ("level", "omitted"), [*((level, "") for level in LEVELS), ("word", "T"), ("phone", "S"), ("phone", "WT")]
)
@pytest.mark.parametrize("kind", KINDS)
def test_the_core_writes_the_labels_that_python_does(kind, level, omitted):
    rng = np.random.default_rng(0)
    task = Task(rng, kind)
    ways = {
        SPELLINGS[word]: tuple(way._replace(output="" if word == "Z" else SPELLINGS[word]) for way in own)
        for word, own in task.ways.items()
    }
    sizes = [(3, 60, 1), (2, 40, 1e3), (9, 1, 1), (1, 30, 1)]  # words, frames, and how far those lie
    examples = [([*map(str, rng.choice(list(ways), n))], rng.normal(0, far, (t, 4))) for n, t, far in sizes]
    corpus = corpus_of(task.model, examples, Lexicon(ways))
    graphs, scorer, starts = graphs_of(task.model, corpus), Scorer(task.model), {corpus.utterances[1]: 12345}
    aligner, tasks = Aligner(task.model, graphs), [(scorer, u, corpus.read(u)) for u in corpus.utterances]
    labeller, paths = Labeller(graphs.words, level, omitted), aligner.all_paths(tasks)

    assert isinstance(paths[2], UnusableUtterance) and "too short" in str(paths[2])
    for number in 0, 1, 3:
        _, utterance, features = tasks[number]
        alignment, start = aligner.align(*tasks[number]), starts.get(utterance, 0)
        labels = [label.later(start) for label in alignment_labels(alignment, features.period, level)]
        expected = format_labels(styled(labels, omitted, features.period, level == "state"))
        assert labeller.lines([(paths[number], features.period, start)]) == [expected]
        assert labeller.words(paths[number]) == aligned_words(alignment)
