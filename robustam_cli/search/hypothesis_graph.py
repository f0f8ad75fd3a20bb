"""A hypothesis as the transcript of a forced search."""

import numpy as np

from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.search.decoder import Hypothesis
from robustam_cli.search.graphs import Graph


def hypothesis_graph(model: HmmSet, hypothesis: Hypothesis | None) -> Graph:
    names = [name for word in (hypothesis.words if hypothesis else ()) for name in word.variant.models]
    if not names:
        raise UnusableUtterance("nothing was recognised")
    hmms = [model.logical[name] for name in names]
    links = np.column_stack([np.arange(len(hmms)), np.arange(len(hmms)) + 1, hmms]).astype(np.int32)
    return Graph(links, np.zeros(len(hmms), np.float32), names, [None] * len(hmms))
