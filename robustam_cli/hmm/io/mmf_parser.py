"""The grammar of MMFs (HTK Book, "The HMM Definition Language")."""

import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from robustam_cli.base.errors import InputError, nearest
from robustam_cli.base.text import composed
from robustam_cli.base.tolerance import tolerate
from robustam_cli.features.kind import BASES, ParameterKind
from robustam_cli.hmm.io.input_transform import parse_input_transform
from robustam_cli.hmm.io.mmf_definitions import Definitions, Gaps, Gaussian, Hmm, Run, State, Vector
from robustam_cli.hmm.io.mmf_runs import MacroRuns
from robustam_cli.hmm.io.mmf_tokens import (
    ANY,
    LARGEST_SIZE,
    NON_NEGATIVE,
    POSITIVE,
    Place,
    Range,
    Tokens,
    gaussian_records,
    spelt,
    state_records,
)

log = logging.getLogger(__name__)

FLOOR_NAME = re.compile(r"varFloor[1-9][0-9]*")
EXACT_SUM = 0.005  # Probabilities that sum to 1 within this are kept as they are.
NEAR_SUM = 0.05  # Within this they are rescaled, and beyond it refused.

UNSUPPORTED = {
    token: feature
    for feature, tokens in {
        "full covariances": "FULLC INVCOVAR LLTC LLTCOVAR ~i ~c",
        "inverse or transformed covariances": "INVDIAGC XFORMC XFORM ~x",
        "tied-mixture systems": "TMIX",
        "discrete systems": "DPROB DISCRETE",
        "duration models": "POISSOND GAMMAD GEND DURATION ~d",
        "adaptation transforms in a model": "~a ~f ~g ~y",
        "regression classes in a model": "RCLASS ~b ~r",
        "HTS's multi-space distributions": "MSDINFO ~p",
    }.items()
    for token in tokens.split()
}


class Parser:
    """Adds the definitions in one file to those of the files before it."""

    def __init__(self, path: Path, definitions: Definitions) -> None:
        self.path = path
        self.tokens = Tokens(path)
        self.defined = definitions
        self.macros = definitions.macros
        self.runs = MacroRuns(self.tokens, definitions, path)

    def parse(self) -> None:
        tokens = self.tokens
        bodies: dict[str, Callable[[], Any]] = {
            "~h": self.hmm,
            "~s": self.state,
            "~t": self.transitions,
            "~m": self.named_gaussian,
            "~u": lambda: self.vector("MEAN", ANY),
            "~v": lambda: self.floor() if FLOOR_NAME.fullmatch(name) else self.vector("VARIANCE", POSITIVE),
            "~w": lambda: self.vector("SWEIGHTS", NON_NEGATIVE),
            "~j": lambda: parse_input_transform(tokens),
        }
        if not tokens.peek():
            tolerate(
                InputError("is empty. Check that it is the model you meant.", self.path), "it defines nothing"
            )
        while token := tokens.peek():
            if tokens.accept("~o"):
                self.options()
                continue
            if token == "BEGINHMM":
                token, name = "~h", composed(self.path.name)
            elif token in bodies:
                tokens.take()
                name = tokens.name()
            else:
                raise self.unexpected("a definition such as ~o or ~h")
            if name in self.macros[token[1]]:
                first = self.defined.origins[token[1], name]
                twice = f'{token} "{name}" is already defined in {first}'
                if token != "~h":
                    raise tokens.error(f"{twice}. Keep one of the two.")
                log.warning("%s", tokens.error(f"{twice}. As in HTK, the last definition stands."))
            self.define(token[1], name, bodies[token]())
            self.runs.take_like(token[1], self.macros[token[1]][name])

    def define(self, letter: str, name: str, value: Any) -> None:
        self.macros[letter][name] = value
        self.defined.origins[letter, name] = self.path

    def options(self) -> None:
        tokens, place = self.tokens, self.tokens.place
        widths = size = parent = None
        while True:
            token = tokens.peek()
            if tokens.accept("STREAMINFO"):
                streams = tokens.integer("the number of streams")
                widths = tuple(tokens.integer("the width of a stream") for _ in range(streams))
            elif tokens.accept("VECSIZE"):
                size = tokens.integer("the vector size")
            elif tokens.accept("HMMSETID"):
                self.defined.identifier = tokens.name()
            elif tokens.accept("INPUTXFORM"):
                self.input_transform()
            elif tokens.accept("PROJSIZE"):  # The nuisance dimensions are still in every Gaussian.
                tokens.integer("the number of nuisance dimensions", least=0)
            elif tokens.accept("PARENTXFORM"):
                tokens.expect("~a")
                parent = tokens.name()
            elif token.partition("_")[0] in UNSUPPORTED:
                raise self.unexpected("an option")
            elif token.partition("_")[0] in BASES:
                self.parameter_kind()
            elif not (tokens.accept("NULLD") or tokens.accept("DIAGC")):
                break
        widths = widths or self.defined.stream_widths or (size and (size,)) or None
        if widths and sum(widths) != (size or min(sum(widths), LARGEST_SIZE)):
            raise place.error(f"the streams hold {sum(widths)} values, but <VECSIZE> is {size}. Correct one.")
        self.set_option("stream_widths", widths, place)
        if parent is not None and self.defined.semi_tied is None:
            from robustam_cli.hmm.io.base_classes import find_macro
            from robustam_cli.hmm.io.transforms import read_semi_tied

            path = find_macro(parent, [self.path.parent, *self.defined.folders], tokens)
            self.defined.semi_tied = read_semi_tied(path, widths or ())

    def input_transform(self) -> None:
        place, before = self.tokens.place, self.defined.input_transform
        found = self.reference("j") if self.tokens.accept("~j") else parse_input_transform(self.tokens)
        if before and before.projection != found.projection:
            raise place.error(
                "has another input transform than an earlier definition. Load only files that belong to one model."
            )
        self.defined.input_transform = found

    def parameter_kind(self) -> None:
        place = self.tokens.place
        try:
            self.set_option("kind", ParameterKind.parse(self.tokens.take()), place)
        except ValueError as error:
            raise place.error(f"{error}. Correct it.") from None

    def set_option(self, option: str, value: object, place: Place) -> None:
        before = getattr(self.defined, option)
        if before is not None and before != value:
            fault = place.error(
                f"has {option.replace('_', ' ')} {value}, but an earlier definition has {before}. "
                "Load only files that belong to one model."
            )
            if option != "kind":
                raise fault
            tolerate(fault, "the last kind stands")
        setattr(self.defined, option, value)

    def hmm(self) -> Hmm:
        tokens = self.tokens
        self.expect("BEGINHMM")
        if tokens.peek() != "NUMSTATES":
            self.options()
        self.expect("NUMSTATES")
        size = tokens.integer("the number of states", least=3)
        if tokens.peek() != "STATE":
            self.options()
        states = dict(enumerate(self.plain_states(size - 2), 2))
        while len(states) < size - 2:
            self.expect("STATE")
            number = self.new_number("state", states, 2, size - 1)
            states[number] = self.reference("s") if tokens.accept("~s") else self.state()
        place, tied = tokens.place, tokens.accept("~t")
        matrix = self.reference("t") if tied else self.transitions()
        if (rows := len(self.defined.transitions[matrix])) != size:
            raise place.error(f"the transition matrix has {rows} rows for {size} states. Correct one.")
        self.expect("ENDHMM")
        return Hmm(tuple(states[number] for number in sorted(states)), matrix)

    def plain_states(self, most: int) -> range:
        """Take at once the states of one Gaussian that fill an untied model, as far as they go."""
        states, widths, place = self.defined.states, self.defined.stream_widths, self.tokens.place
        first = len(states)
        if widths and len(widths) == 1:
            layout = state_records(widths[0])
            values = self.tokens.records(layout, most)
            start = self.defined.store(values)
            for mean in range(start, start + len(values) // 4, layout.width):
                states.append(State([[(1, 0, 0, mean, mean + widths[0], -1)]], [None], None, place))
        return range(first, len(states))

    def state(self) -> int:
        tokens, place, widths = self.tokens, self.tokens.place, self.defined.stream_widths
        if widths is None:
            raise place.error("has a state before any <VECSIZE>. Give the file with the ~o options first.")
        sizes = [1] * len(widths)
        if tokens.accept("NUMMIXES"):
            sizes = [tokens.integer("the number of components") for _ in widths]
        weights = None
        if tokens.peek() in ("~w", "SWEIGHTS"):
            weights = self.vector_or_macro("w", "SWEIGHTS", NON_NEGATIVE, len(widths))
        mixtures: dict[int, Any] = {}
        while len(mixtures) < len(widths):
            if mixtures or tokens.peek() == "STREAM":
                self.expect("STREAM")
                stream = self.new_number("stream", mixtures, 1, len(widths))
            else:
                stream = 1
            mixtures[stream] = self.mixture(sizes[stream - 1], widths[stream - 1])
        runs, gaps = zip(*(mixtures[stream] for stream in sorted(mixtures)), strict=True)
        self.defined.states.append(State(list(runs), list(gaps), weights, place))
        return len(self.defined.states) - 1

    def mixture(self, size: int, width: int) -> tuple[list[Run], Gaps]:
        tokens, weighted = self.tokens, size > 1
        layout = gaussian_records(width, weighted)
        values = tokens.records(layout, size)
        start, plain = self.defined.store(values), len(values) // (4 * layout.width)
        runs = [(plain, layout.width, start * weighted, start + weighted, start + weighted + width, -1)]
        if plain == size:
            return runs, None
        if not weighted and tokens.peek() != "MIXTURE":
            return [self.component(0, width)], None
        components: dict[int, Any] = dict.fromkeys(range(1, plain + 1))
        while not components or tokens.peek() == "MIXTURE":
            self.expect("MIXTURE")
            number = self.new_number("component", components, 1, size)
            weight = self.defined.store(tokens.floats(1, "a mixture weight", NON_NEGATIVE))
            components[number] = self.component(weight, width)
        runs += [components[number] for number in sorted(components) if number > plain]
        return runs, (size, sorted(components)) if len(components) < size else None

    def component(self, weight: int, width: int) -> Run:
        place, macro = self.tokens.place, -1
        if self.tokens.accept("~m"):
            macro = self.reference("m")
            gaussian = self.defined.gaussians[macro]
            _check_size(gaussian.mean, width, place)
        else:
            gaussian = self.gaussian(width)
        return 1, 0, weight, gaussian.mean.start, gaussian.variance.start, macro

    def named_gaussian(self) -> int:
        self.defined.gaussians.append(self.gaussian(None))
        return len(self.defined.gaussians) - 1

    def gaussian(self, width: int | None) -> Gaussian:
        mean = self.vector_or_macro("u", "MEAN", ANY, width)
        place = self.tokens.place
        variance = self.vector_or_macro("v", "VARIANCE", POSITIVE, mean.size)
        if variance in self.defined.zero_floors:
            raise place.error("uses a variance floor of 0 as a variance. Give it one above 0.")
        if self.tokens.accept("GCONST"):
            self.tokens.floats(1, "GCONST")
        return Gaussian(mean, variance)

    def vector_or_macro(self, letter: str, keyword: str, allowed: Range, size: int | None) -> Vector:
        place = self.tokens.place
        if self.tokens.accept(f"~{letter}"):
            return _check_size(self.reference(letter), size, place)
        return self.vector(keyword, allowed, size)

    def vector(self, keyword: str, allowed: Range, size: int | None = None) -> Vector:
        self.expect(keyword)
        size = self.tokens.integer(f"the size of <{keyword}>", size or 1, size or LARGEST_SIZE)
        if allowed is POSITIVE and self.defined.is_prototype:
            read = np.frombuffer(self.tokens.floats(size, f"<{keyword}> value", NON_NEGATIVE), np.float32)
            values = np.where(read < POSITIVE.least, np.float32(1), read).tobytes()
        else:
            values = self.tokens.floats(size, f"<{keyword}> value", allowed)
        return Vector(self.defined.store(values), size)

    def floor(self) -> Vector:
        floor = self.vector("VARIANCE", NON_NEGATIVE)
        if min(memoryview(self.defined.pool[4 * floor.start :]).cast("f")) < POSITIVE.least:
            self.defined.zero_floors.add(floor)
        return floor

    def transitions(self) -> int:
        place = self.tokens.place
        self.expect("TRANSP")
        size = self.tokens.integer("the size of <TRANSP>", least=3)
        values = self.tokens.floats(size * size, "<TRANSP> value", NON_NEGATIVE)
        matrix = np.frombuffer(values, np.float32).reshape(size, size).copy()
        matrix[-1] = 0  # Nothing leaves the exit state, whatever a prototype says.
        if matrix[:, 0].any():
            raise place.error("<TRANSP> leads into the entry state. Make its first column zero.")
        sums = matrix[:-1].sum(axis=1, dtype=np.float64)
        for row in np.flatnonzero(abs(sums - 1) > EXACT_SUM):
            matrix[row] /= near_one(sums[row], f"the values in row {row + 1} of <TRANSP>", place)
        self.defined.transitions.append(matrix)
        return len(self.defined.transitions) - 1

    def reference(self, letter: str) -> Any:
        place, name = self.tokens.place, self.tokens.name()
        if name not in self.macros[letter]:
            raise place.error(
                f'~{letter} "{name}" is used before it is defined.{nearest(name, self.macros[letter])} '
                "Give the file that defines it first."
            )
        return self.macros[letter][name]

    def new_number(self, what: str, seen: dict[int, Any], least: int, most: int) -> int:
        place, number = self.tokens.place, self.tokens.integer(f"the number of a {what}", least, most)
        if number in seen:
            raise place.error(f"{what} {number} is given twice. Correct its number.")
        return number

    def expect(self, keyword: str) -> None:
        if not self.tokens.accept(keyword):
            raise self.unexpected(f"<{keyword}>")

    def unexpected(self, wanted: str) -> InputError:
        token = self.tokens.peek()
        if feature := UNSUPPORTED.get(token.partition("_")[0]):
            return self.tokens.error(
                f"{feature} ({spelt(token)}) are not supported. "
                "Use a model of plain Gaussian mixtures with diagonal covariances."
            )
        return self.tokens.unexpected(wanted)


def near_one(total: float, what: str, place: Place) -> float:
    """`total`, if rounding by hand can explain why these probabilities miss 1."""
    if abs(total - 1) > NEAR_SUM:
        raise place.error(f"{what} sum to {total:g}. Make them sum to 1.")
    log.warning("%s", place.error(f"{what} sum to {total:g}, so they were scaled to sum to 1."))
    return total


def _check_size(vector: Vector, size: int | None, place: Place) -> Vector:
    if size not in (None, vector.size):
        raise place.error(f"this macro has {vector.size} values where {size} are needed. Use another.")
    return vector
