"""The data files of a call, as a corpus."""

from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Transcript, Utterance
from robustam_cli.features.reader import FeatureReader
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.htk.call import Call
from robustam_cli.htk.labels import LabelFinder
from robustam_cli.htk.unit_examples import labelled_segments

ALL = 100.0  # per cent: HTK goes on, however many files it has to skip


def open_corpus(call: Call, model: HmmSet, labelled: bool) -> Corpus:
    reader = FeatureReader(call.config, model.kind, model.dims)
    transcripts = read_transcripts(call) if labelled else {}
    return Corpus(call.files, reader.read, transcripts, max_skipped=ALL, adds_contexts=False)


def read_transcripts(call: Call) -> dict[Utterance, Transcript]:
    finder = LabelFinder(call)
    return {utterance: finder.of(utterance) for utterance in call.files}


def open_examples(call: Call, model: HmmSet) -> Corpus:
    """The segments that carry the label of -l, or with no -l, the whole files."""
    corpus = open_corpus(call, model, labelled=call.has("l"))
    return labelled_segments(corpus, call.value("l")) if call.has("l") else corpus
