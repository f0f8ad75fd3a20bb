"""The data files of a call, as a corpus."""

import math

from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Transcript, Utterance
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.htk.call import Call
from robustam_cli.htk.labels import LabelFinder
from robustam_cli.htk.model_tables import beam_widths
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass
from robustam_cli.search.aligner import Beam
from robustam_cli.search.supervision import ModelNames

ALL = 100.0  # per cent: HTK goes on, however many files it has to skip


def open_corpus(call: Call, labelled: bool) -> Corpus:
    return Corpus(call.files, read_transcripts(call) if labelled else {}, max_skipped=ALL)


def open_pass(call: Call, model: HmmSet) -> Pass:
    """Over the call's files, whose labels are the names of HMMs."""
    beam = Beam(*beam_widths(call))
    if (depth := call.value("c", call.config.number("MINFORPROB", None, "HFB"))) is not None:
        beam = beam._replace(least_posterior=math.exp(-min(abs(depth), 80)))
    return Pass(
        open_corpus(call, labelled=True),
        Model(model, call.config),
        ModelNames(adds_contexts=False),
        beam=beam,
        itemised=bool(call.trace & 1),
    )


def read_transcripts(call: Call) -> dict[Utterance, Transcript]:
    finder = LabelFinder(call, call.files)
    return {utterance: finder.of(utterance) for utterance in call.files}


def open_examples(call: Call, features: FeaturePipeline) -> Corpus:
    """The segments that carry the label of -l, or with no -l, the whole files."""
    from robustam_cli.htk.unit_training import labelled_segments

    corpus = open_corpus(call, labelled=call.has("l"))
    return labelled_segments(corpus, features, call.value("l")) if call.has("l") else corpus
