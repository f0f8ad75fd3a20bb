"""Regular expressions over words, as a grammar's author wrote them."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

Expression: TypeAlias = "str | Variable | Series | Choice | Repeat"  # a str is a word


class Variable(NamedTuple):
    name: str
    line: int


class Series(NamedTuple):
    parts: tuple[Expression, ...]


class Choice(NamedTuple):
    options: tuple[Expression, ...]


class Repeat(NamedTuple):
    body: Expression
    optional: bool
    recurs: bool


class Syntax(NamedTuple):
    sentence: Expression
    definitions: Mapping[str, Expression]
    path: str = "the grammar"
