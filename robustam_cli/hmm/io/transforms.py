"""HTK's adaptation transforms (~a). Text and binary are read, and text is written."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.hmm.gaussian_tree import gaussian_streams
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.base_classes import OTHER_MODEL, find_macro, read_base_classes
from robustam_cli.hmm.io.mmf_tokens import LARGEST_SIZE, Spelling, Tokens
from robustam_cli.hmm.transforms import FEATURES, KINDS, MEANS, VARIANCES, Transform

MOST_PARENTS = 20


class TransformReader:
    """Reads the transforms of one model. Base classes and parents are sought beside a file, then in `folders`."""

    def __init__(self, model: HmmSet, folders: Sequence[Path] = ()) -> None:
        self.model, self.folders = model, folders
        self._classes: dict[Path, Array] = {}

    def read(self, path: Path, depth: int = 0) -> list[Transform]:
        """The transform after its parents, in the order in which they apply."""
        tokens = Tokens(path)
        tokens.expect("~a")
        tokens.name()
        chain = self._chain(tokens, depth)
        if tokens.peek():
            raise tokens.unexpected("the end of the file")
        return chain

    def check_classes(self, name: str, tokens: Tokens) -> None:
        """A subclass may refuse base classes by their name."""

    def _chain(self, tokens: Tokens, depth: int) -> list[Transform]:
        if depth > MOST_PARENTS:
            raise tokens.error("is its own ancestor. Correct its <PARENTXFORM>.")
        folders = [Path(tokens.path).parent, *self.folders]
        tokens.expect("ADAPTKIND")
        _choice(tokens, ("TREE", "BASE"))
        if not tokens.accept("BASECLASSES"):
            tokens.expect("BASECLASS")
        tokens.expect("~b")
        self.check_classes(name := tokens.name(), tokens)
        path = find_macro(name, folders, tokens)
        if path not in self._classes:
            self._classes[path] = read_base_classes(path, self.model)
        parents = []
        if tokens.accept("PARENTXFORM"):
            if tokens.accept("~a"):
                parents = self.read(find_macro(tokens.name(), folders, tokens), depth + 1)
            else:
                parents = self._chain(tokens, depth + 1)
        return [*parents, self._set(tokens, self._classes[path])]

    def _set(self, tokens: Tokens, classes: Array) -> Transform:
        tokens.expect("XFORMSET")
        tokens.expect("XFORMKIND")
        kind = _choice(tokens, KINDS)
        count = _number(tokens, "NUMXFORMS", "the number of transforms", 0)
        own = [_matrix(tokens, number, kind, self.model.stream_widths) for number in range(1, count + 1)]
        tokens.expect("XFORMWGTSET")
        chosen = []
        for number in range(1, classes.max() + 2):
            _number(tokens, "CLASSXFORM", "the next class", number, number)
            chosen.append(tokens.integer("a transform", 0, count, width=4))
        pairs, assignment = np.unique(
            np.array(chosen)[classes] * self.model.streams + gaussian_streams(self.model), return_inverse=True
        )
        matrices = np.tile(np.eye(self.model.dims, self.model.dims + 1), (len(pairs), 1, 1))
        for matrix, (number, stream) in zip(
            matrices, (divmod(p, self.model.streams) for p in pairs), strict=True
        ):
            if number:  # HTK gives 0 to a class that had too little data.
                if len(own[number - 1]) != self.model.stream_widths[stream]:
                    raise tokens.error(f"transform {number} does not fit stream {stream + 1}. {OTHER_MODEL}")
                matrix[_part(self.model, stream)] = own[number - 1]
        return Transform(kind, matrices, assignment)


def read_semi_tied(path: Path, widths: Sequence[int]) -> Array:
    """The matrix of a global semi-tied transform, as HERest -u s writes it."""
    tokens = Tokens(path)
    for before_name in (["~a"], ["ADAPTKIND"], ["BASECLASS", "~b"]):
        for token in before_name:
            tokens.expect(token)
        tokens.name()
    tokens.expect("XFORMSET")
    tokens.expect("XFORMKIND")
    kind = _choice(tokens, ["SEMIT"])
    if _number(tokens, "NUMXFORMS", "the number of transforms") > 1 or len(widths) > 1:
        raise tokens.error(
            "has a matrix for each of several classes or streams, which is not supported. Use one."
        )
    return _matrix(tokens, 1, kind, widths)[:, :-1]


def format_transform(
    name: str,
    transform: Transform,
    model: HmmSet,
    classes: Array,
    classes_name: str,
    parent: str | None = None,
) -> bytes:
    """`classes` [gaussians] are those of the file `classes_name`. None may span two matrices or two streams."""
    spell, firsts = Spelling(binary=False), np.unique(classes, return_index=True)[1]
    keys = (transform.assignment * model.streams + gaussian_streams(model))[firsts]
    pairs, chosen = np.unique(keys, return_inverse=True)
    parts = [spell.macro("a", name), b"<ADAPTKIND>TREE\n<BASECLASS>", spell.macro("b", classes_name)]
    if parent:
        parts += [b"<PARENTXFORM>", spell.macro("a", parent)]
    parts += [f"<XFORMSET>\n<XFORMKIND>{transform.kind}\n".encode(), spell.line("NUMXFORMS", len(pairs))]
    for number, pair in enumerate(pairs, 1):
        matrix = transform.matrices[pair // model.streams][_part(model, pair % model.streams)]
        parts += [spell.line("LINXFORM", number), *_format_matrix(spell, matrix, transform.kind)]
    parts.append(spell.line("XFORMWGTSET"))
    parts += [spell.line("CLASSXFORM", number, index + 1) for number, index in enumerate(chosen, 1)]
    return b"".join(parts)


def _format_matrix(spell: Spelling, matrix: Array, kind: str) -> list[bytes]:
    square, size = matrix[:, :-1], len(matrix)
    parts = [spell.line("VECSIZE", size)]
    if kind in (MEANS, FEATURES):
        parts += [spell.line("OFFSET"), spell.array("BIAS", matrix[:, -1])]
    if kind != MEANS:  # For all but variances, HTK stores twice the log-determinant.
        factor = 1 if kind == VARIANCES else 2
        parts += [spell.keyword("LOGDET"), spell.floats(factor * np.linalg.slogdet(square)[1])]
    edges = [i for i in range(size + 1) if not (square[:i, i:].any() or square[i:, :i].any())]
    parts.append(spell.line("BLOCKINFO", len(edges) - 1, *np.diff(edges)))
    for number, (start, end) in enumerate(pairwise(edges), 1):
        parts += [spell.line("BLOCK", number), spell.line("XFORM", end - start, end - start)]
        parts.append(spell.floats(square[start:end, start:end]))
    return parts


def _matrix(tokens: Tokens, number: int, kind: str, widths: Sequence[int]) -> Array:
    """[size, size + 1]."""
    _number(tokens, "LINXFORM", "the next transform", number, number)
    place, size = tokens.place, _number(tokens, "VECSIZE", "the size of a vector")
    if size not in widths:
        raise place.error(f"transforms vectors of {size} numbers, which this model has not. {OTHER_MODEL}")
    matrix = np.zeros((size, size + 1))
    if tokens.accept("OFFSET"):
        tokens.expect("BIAS")
        matrix[:, -1] = np.frombuffer(
            tokens.floats(tokens.integer("its size", size, size), "offset"), np.float32
        )
    if tokens.accept("LOGDET"):
        tokens.floats(1, "the log-determinant")
    count = _number(tokens, "BLOCKINFO", "the number of blocks", 1, size)
    edges = np.cumsum(
        [0, *(tokens.integer("a block's size", 1, size, width=4) for _ in range(count))]
    ).tolist()
    if edges[-1] != size:
        raise place.error(f"has blocks of {edges[-1]} columns in all, not {size}. Make it again.")
    for block, (start, end) in enumerate(pairwise(edges), 1):
        _number(tokens, "BLOCK", "the next block", block, block)
        tokens.expect("XFORM")
        rows, columns = (tokens.integer("the block's size", end - start, end - start) for _ in range(2))
        values = np.frombuffer(tokens.floats(rows * columns, "entry"), np.float32)
        matrix[start:end, start:end] = values.reshape(rows, columns)
    singular = kind != MEANS and np.linalg.slogdet(matrix[:, :-1])[0] == 0
    if singular or (kind == VARIANCES and (matrix.diagonal() <= 0).any()):
        raise place.error(f"transform {number} is singular. Make it again, from more speech.")
    return matrix


def _part(model: HmmSet, stream: int) -> tuple[Array, ...]:
    """The index of a stream's [A b] in a whole matrix."""
    own = model.stream_masks[stream]
    return np.ix_(own, np.append(own, True))


def _number(tokens: Tokens, keyword: str, what: str, least: int = 1, most: int = LARGEST_SIZE) -> int:
    tokens.expect(keyword)
    return tokens.integer(what, least, most, width=4)


def _choice(tokens: Tokens, choices: Sequence[str]) -> str:
    place, word = tokens.place, tokens.name()
    if word.upper() not in choices:
        raise place.error(f"is of the kind {word}, which is not supported. Use {' or '.join(choices)}.")
    return word.upper()
