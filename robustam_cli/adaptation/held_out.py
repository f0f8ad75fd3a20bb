"""Adapting on hypotheses without learning their errors: no utterance is scored by a model that has heard it."""

from robustam_cli.adaptation.adapter import Adapter, Speech
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.hmm.statistics import total
from robustam_cli.search.acoustics import Acoustics

FOLDS = 5


def held_out_acoustics(
    adapter: Adapter, speech: Speech, hearer: Acoustics | None
) -> dict[Utterance, Acoustics]:
    """For each utterance, adapted on the other folds. One whose other folds give no estimate is left out."""
    utterances = speech.corpus.utterances
    folds = [utterances[start::FOLDS] for start in range(min(FOLDS, len(utterances)))]
    if len(folds) < 2:
        return {}
    parts = [
        speech._replace(corpus=speech.corpus.subset(fold)).gather(hearer or adapter.unadapted, hearer)
        for fold in folds
    ]
    found: dict[Utterance, Acoustics] = {}
    for index, fold in enumerate(folds):
        if result := adapter.from_statistics(total(parts[:index] + parts[index + 1 :])).result:
            found |= dict.fromkeys(fold, adapter.acoustics(result, hearer))
    return found
