"""Phonetic decision trees, which give a state to every context, seen or not."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.patterns import compile_patterns


@dataclass(frozen=True)
class Question:
    name: str
    patterns: tuple[str, ...]

    @cached_property
    def _expression(self) -> re.Pattern[str]:
        return compile_patterns(self.patterns)

    def holds(self, model_name: str) -> bool:
        return self._expression.fullmatch(model_name) is not None


def answer_table(questions: Sequence[Question], names: Sequence[str]) -> Array:
    """[questions, names]: whether each question holds of each name."""
    texts = np.array(names)

    @cache
    def matches(pattern: str) -> Array:
        if "?" not in pattern and pattern.count("*") == 1 and "*" in (pattern[0], pattern[-1]):
            fixed = pattern.strip("*")
            return (
                np.strings.endswith(texts, fixed)
                if pattern[0] == "*"
                else np.strings.startswith(texts, fixed)
            )
        return np.array([*map(Question(pattern, (pattern,)).holds, names)])

    table = np.zeros((len(questions), len(names)), bool)
    for row, question in zip(table, questions, strict=True):
        for pattern in question.patterns:
            row |= matches(pattern)
    return table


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

    @property
    def leaves(self) -> set[str]:
        names = {child for split in self.splits for child in split[1:] if isinstance(child, str)}
        return names or {self.only_leaf}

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
