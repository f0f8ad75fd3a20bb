"""What --transforms or --adapt asks of a pass. A pass that asks for neither imports no estimator."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from robustam_cli.corpus.corpus import Corpus
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.model.directory import Model
from robustam_cli.passes.by_speaker import Listener
from robustam_cli.search.acoustics import Voices
from robustam_cli.search.forced import DEFAULT_BEAM, Beam

if TYPE_CHECKING:
    from robustam_cli.search.decoder import Decoder

log = logging.getLogger(__name__)


class Adaptation(NamedTuple):
    transforms: Sequence[Path] = ()
    transform_ext: str | None = None
    adapt: str | None = None

    def voices(self, model: HmmSet, corpus: Corpus) -> Voices | None:
        if not self.transforms:
            return None
        from robustam_cli.workflows.adapt_listeners import stored_voices

        return stored_voices(model, corpus, self.transforms, self.transform_ext)

    def listener(
        self, model: Model, corpus: Corpus, decoder: "Decoder | None" = None, beam: Beam = DEFAULT_BEAM
    ) -> Listener | None:
        """Adaptation follows the hypotheses of `decoder`, or without one the corpus's transcripts."""
        if voices := self.voices(model.hmms, corpus):
            return lambda name, own: voices
        if not self.adapt:
            return None
        from robustam_cli.workflows.adapt_listeners import OnTheSpot

        if not corpus.speakers and len(corpus.utterances) > 1:
            log.warning(
                "no speakers are known, so each utterance is adapted alone. Give --speakers to gain more."
            )
        if self.adapt == "interpolation":
            from robustam_cli.workflows.speaker_weights import SpeakerWeights

            return SpeakerWeights(model, corpus, decoder, beam)
        return OnTheSpot(model, corpus, self.adapt, decoder, beam)
