"""An encoder's states as USER features, on the frames of HTK's analysis."""

from collections.abc import Iterable, Iterator

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.config import Config
from robustam_cli.corpus.utterance import Features
from robustam_cli.features.encoders.settings import RATE, Encoding
from robustam_cli.features.frontend import FrontEnd
from robustam_cli.features.kind import USER
from robustam_cli.features.loudness import static_columns
from robustam_cli.features.projection import Projected, Projection
from robustam_cli.features.qualifiers import converter
from robustam_cli.features.rates import resampled
from robustam_cli.features.settings import MODULES, difference_settings, target_kind


class EncoderFrontEnd:
    """Frame t is the state at the middle of the analysis window t, interpolated linearly.

    A model's `projection` is applied to each window's states as they come, so that a long recording is never held
    at the encoder's width. It commutes with all that follows.
    """

    def __init__(
        self, config: Config, encoding: Encoding, rate: float, projection: Projection | None
    ) -> None:
        encoding = encoding.settled()
        from robustam_cli.features.encoders.checkpoint import find_checkpoint
        from robustam_cli.features.encoders.encoder import load_encoder

        self.kind = target_kind(config) or USER
        if self.kind.without("DATZ") != USER:
            raise config.error("TARGETKIND", "does not suit an ENCODER. Set it to USER or USER_Z.", MODULES)
        self._encoder = load_encoder(find_checkpoint(encoding.name, encoding.revision), encoding.layers)
        self._analysis = FrontEnd(config | Config.of(TARGETKIND=encoding.joined or "MFCC_0"), rate)
        self._joins, self._rate, self.period = bool(encoding.joined), rate, self._analysis.period
        joined = self._analysis.compute(np.zeros(0)).frames.shape[1] * self._joins
        dims, self._matrix = self._encoder.dims + joined, None
        is_linear = projection and (projection.on_statics or self.kind.orders == 1)
        if projection and is_linear and projection.matrix.shape[1] == dims:
            self._matrix, dims = projection.matrix, len(projection.matrix)
        self._qualify = converter(USER, dims, self.kind, difference_settings(config))

    def compute_blocks(self, blocks: Iterable[Array]) -> Features:
        states, width = list[Array](), self._encoder.dims
        analysed = self._analysis.compute_blocks(self._encoding(blocks, states)).frames
        frames = self._interpolated(np.concatenate(states), len(analysed))
        if self._joins and self._matrix is None:
            frames = np.hstack([frames, analysed])
        elif self._joins and self._matrix is not None:
            frames += analysed @ self._matrix[:, width:].T
        make = Features if self._matrix is None else Projected
        return make(
            self._qualify(frames) if self._qualify else frames,
            self.kind,
            self.period,
            self._statics(analysed),
        )

    def _statics(self, analysed: Array) -> Features:
        """Without their mean. They change faster than an encoder's states, so they place boundaries better."""
        kind = self._analysis.kind
        statics = analysed[:, : static_columns(kind, analysed.shape[1])]
        return Features(
            statics - statics.sum(axis=0) / max(len(statics), 1), kind.without("DAT"), self.period
        )

    def _encoding(self, blocks: Iterable[Array], states: list[Array]) -> Iterator[Array]:
        """The same blocks. `states` gains theirs as they pass."""
        passed: list[Array] = []

        def noted() -> Iterator[Array]:
            for block in blocks:
                passed.append(block)
                yield block

        audio = noted() if round(self._rate) == RATE else resampled(noted(), self._rate, RATE)
        for part in self._encoder.stream(audio):
            states.append(part if self._matrix is None else part @ self._matrix[:, : part.shape[1]].T)
            yield from passed
            passed.clear()

    def _interpolated(self, states: Array, count: int) -> Array:
        architecture, analysis = self._encoder.architecture, self._analysis
        middles = (np.arange(count) * analysis.shift + analysis.width / 2) * RATE / self._rate
        places = ((middles - architecture.centre) / architecture.stride).clip(0, len(states) - 1)
        before, shares = places.astype(int), (places % 1).astype(np.float32)[:, None]
        frames = states[np.minimum(before + 1, len(states) - 1)]
        frames *= shares
        frames += (1 - shares) * states[before]
        return frames

    def wave_form(self, rate: int) -> None:
        """The core cannot do this work."""
