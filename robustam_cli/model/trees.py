"""Phonetic decision trees, which give a state to every context, seen or not."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from robustam_cli.model.patterns import compile_patterns


@dataclass(frozen=True)
class Question:
    name: str
    patterns: tuple[str, ...]

    @cached_property
    def _expression(self) -> re.Pattern[str]:
        return compile_patterns(self.patterns)

    def holds(self, model_name: str) -> bool:
        return self._expression.fullmatch(model_name) is not None


class Split(NamedTuple):
    """A child is the index of another split in the same tree, or the macro name of a state."""

    question: Question
    no: int | str
    yes: int | str


@dataclass(frozen=True)
class Tree:
    phone: str
    state: int  # as HTK counts: the first emitting state is 2
    splits: tuple[Split, ...]  # the root is first
    only_leaf: str = ""  # the state of a tree with no split

    def leaf(self, model_name: str) -> str:
        node: int | str = 0 if self.splits else self.only_leaf
        while isinstance(node, int):
            split = self.splits[node]
            node = split.yes if split.question.holds(model_name) else split.no
        return node


@dataclass(frozen=True)
class Forest:
    questions: tuple[Question, ...]
    trees: tuple[Tree, ...]
