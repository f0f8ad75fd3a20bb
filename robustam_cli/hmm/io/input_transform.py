"""Input transforms in MMFs (HTK Book, "Input Linear Transforms")."""

from typing import NamedTuple

import numpy as np

from robustam_cli.base.errors import InputError
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.projection import Projection
from robustam_cli.hmm.io.mmf_tokens import Place, Spelling, Tokens


class StoredTransform(NamedTuple):
    projection: Projection  # with the kind that the transform itself names
    place: Place

    def for_model(self, kind: ParameterKind, dims: int) -> Projection:
        """For HMMs of `dims` dimensions whose options name `kind`."""
        own = self.projection
        ignored = "DATNZ" if own.on_statics else ""
        if own.source.without(ignored) != kind.without(ignored):
            raise self._error(f"is for {own.source}, but the HMMs are for {kind}")
        if own.on_statics and (kind.has("N") or (kind.has("E") and kind.has("Z"))):
            raise self.place.error(
                f"an input transform with <PREQUAL> is not supported on {kind}, whose energy is treated apart. "
                "Use one that maps the whole vector."
            )
        projection = Projection(own.matrix, kind, own.on_statics)
        if len(projection.whole) != dims:
            raise self._error(f"gives {len(projection.whole)} values, but <VECSIZE> is {dims}")
        return projection

    def _error(self, fault: str) -> InputError:
        return self.place.error(f"the input transform {fault}. Load only files that belong to one model.")


def parse_input_transform(tokens: Tokens) -> StoredTransform:
    """HTK ignores an offset here. It adds half the log-determinant to every score, which changes no result."""
    place = tokens.place
    tokens.expect("MMFIDMASK")
    tokens.name()
    try:
        kind = ParameterKind.parse(tokens.peek())
    except ValueError:
        raise tokens.unexpected("a parameter kind") from None
    tokens.take()
    on_statics = tokens.accept("PREQUAL")
    tokens.expect("LINXFORM")
    tokens.expect("VECSIZE")
    tokens.integer("the size of a vector", width=4)
    if tokens.accept("OFFSET"):
        tokens.expect("BIAS")
        tokens.floats(tokens.integer("its size"), "offset")
    if tokens.accept("LOGDET"):
        tokens.floats(1, "the log-determinant")
    tokens.expect("BLOCKINFO")
    tokens.integer("the number of blocks, since HTK takes only a full matrix here", 1, 1, width=4)
    tokens.integer("the block's size", width=4)
    tokens.expect("BLOCK")
    tokens.integer("the block's number", 1, 1, width=4)
    tokens.expect("XFORM")
    rows, columns = tokens.integer("the matrix's rows"), tokens.integer("the matrix's columns")
    matrix = np.frombuffer(tokens.floats(rows * columns, "entry"), np.float32).reshape(rows, columns)
    return StoredTransform(Projection(matrix, kind, on_statics), place)


def format_input_transform(projection: Projection, write: Spelling) -> bytes:
    """From <INPUTXFORM> on."""
    rows, columns = projection.matrix.shape
    kind = projection.source.without("DATZ") if projection.on_statics else projection.source
    parts = [write.keyword("INPUTXFORM"), write.keyword("MMFIDMASK"), f" * <{kind}>".encode()]
    parts += [write.keyword("PREQUAL") * projection.on_statics, write.newline, write.keyword("LINXFORM")]
    for keyword, numbers in (("VECSIZE", [rows]), ("BLOCKINFO", [1, rows]), ("BLOCK", [1])):
        parts += [write.keyword(keyword, *numbers, width=4), write.newline]
    return b"".join([*parts, write.line("XFORM", rows, columns), write.floats(projection.matrix)])
