"""Runs of macros with one shape, as HTK writes them, which the core reads at once.

Nothing here finds fault. Whatever does not fit, or uses a name wrongly, is left for the parser.
"""

from itertools import repeat
from pathlib import Path
from typing import Any

from robustam_cli.hmm.io.mmf_definitions import Definitions, Gaps, Hmm, State
from robustam_cli.hmm.io.mmf_tokens import Place, Tokens, hmm_records, state_macro_records
from robustam_cli.kernels import core

LARGEST = 256  # states of an HMM, or components of a state, that are worth a layout
NO_GAPS: list[Gaps] = [None]


class MacroRuns:
    def __init__(self, tokens: Tokens, defined: Definitions, path: Path) -> None:
        self._tokens, self._defined, self._path, self._macros = tokens, defined, path, defined.macros
        self._sound = True  # After a name that is wrong, the same run would only be read again and again.

    def take_like(self, letter: str, last: Any) -> None:
        """Take those that follow the macro `last`, and have its shape."""
        widths = self._defined.stream_widths
        if not (self._sound and widths):
            return
        if letter == "h" and len(last.states) <= LARGEST:
            self._take_tied(len(last.states))
            if len(widths) == 1:
                self._take_untied(len(last.states), widths[0])
        elif letter == "s" and len(widths) == 1:
            components = self._defined.states[last].mixtures[0][0][0]
            if 0 < components <= LARGEST:
                self._take_states(components, widths[0])

    def _take_tied(self, size: int) -> None:
        _, end, names, _ = self._read(hmm_records(size + 2, None))
        own, *columns, matrix_names = (names[place :: size + 2] for place in range(size + 2))
        if not own or not self._may_define("h", own, matrix_names, size):
            return
        try:
            states = [[*map(self._macros["s"].__getitem__, column)] for column in columns]
        except KeyError:
            self._sound = False
            return
        self._define(
            "h",
            own,
            map(Hmm, zip(*states, strict=True), map(self._macros["t"].__getitem__, matrix_names)),
            end,
        )

    def _take_untied(self, size: int, width: int) -> None:
        values, end, names, starts = self._read(hmm_records(size + 2, width))
        own, matrix_names, states = names[::2], names[1::2], self._defined.states
        if not own or not self._may_define("h", own, matrix_names, size):
            return
        first, start, place = len(states), self._defined.store(values), Place(self._tokens, starts[0])
        means = range(start, start + len(values) // 4, 2 * width + 1)
        states += [State([[(1, 0, 0, mean, mean + width, -1)]], NO_GAPS, None, place) for mean in means]
        numbers = zip(*[iter(range(first, len(states)))] * size, strict=True)
        self._define("h", own, map(Hmm, numbers, map(self._macros["t"].__getitem__, matrix_names)), end)

    def _take_states(self, components: int, width: int) -> None:
        layout = state_macro_records(width, components)
        values, end, own, starts = self._read(layout)
        if not own or not self._may_define("s", own, [], 0):
            return
        states, start, weighted = self._defined.states, self._defined.store(values), components > 1
        first, stride = len(states), layout.width // components
        for at, position in zip(range(start, start + len(values) // 4, layout.width), starts, strict=True):
            run = components, stride, at * weighted, at + weighted, at + weighted + width, -1
            body = self._tokens.content.index(b'"', self._tokens.content.index(b'"', position) + 1) + 1
            states.append(State([[run]], NO_GAPS, None, Place(self._tokens, body)))
        self._define("s", own, range(first, len(states)), end)

    def _read(self, layout: core.Records) -> tuple[bytes, int, list[str], list[int]]:
        (values, end), names, starts = layout.read_named(self._tokens.content, self._tokens.position)
        return values, end, names.split("\n")[1:], starts

    def _may_define(self, letter: str, names: list[str], matrix_names: list[str], size: int) -> bool:
        matrices, transitions = self._macros["t"], self._defined.transitions
        self._sound = (
            len(set(names)) == len(names)
            and self._macros[letter].keys().isdisjoint(names)
            and all(
                name in matrices and len(transitions[matrices[name]]) == size + 2
                for name in set(matrix_names)
            )
        )
        return self._sound

    def _define(self, letter: str, names: list[str], values: Any, end: int) -> None:
        self._macros[letter].update(zip(names, values, strict=True))
        self._defined.origins.update(zip(zip(repeat(letter), names), repeat(self._path)))
        self._tokens.position = end
