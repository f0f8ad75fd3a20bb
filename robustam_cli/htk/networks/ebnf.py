"""HParse's grammars: `$name = expression;` any number of times, then `( expression )`."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, TypeAlias

from robustam_cli.base.errors import InputError
from robustam_cli.base.text import composed, read_text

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


NAME = r"(?:\\.|[^\s{}\[\]<>|=$();\\/*%])+"
TOKEN = re.compile(
    rf"(?P<comment>/\*.*?\*/)|\$(?P<variable>{NAME})|(?P<word>{NAME})(?:%(?:%|{NAME}))?|(?P<mark><<|/\*|\S)",
    re.DOTALL,
)
# What closes each bracket, whether its content is optional, and whether it may recur.
BRACKETS = {
    "(": (")", False, False),
    "[": ("]", True, False),
    "<": (">", False, True),
    "{": ("}", True, True),
}
DEEPEST = 100


class Token(NamedTuple):
    kind: str  # variable, word, mark or end
    text: str
    line: int


def read_syntax(path: str | Path) -> Syntax:
    return _Parser(_tokens(read_text(path)), str(path)).syntax()


def _tokens(text: str) -> Iterator[Token]:
    line, position = 1, 0
    for match in TOKEN.finditer(text):
        line += text.count("\n", position, match.start())
        position, kind = match.start(), str(match.lastgroup)
        if kind != "comment":
            yield Token(kind, composed(re.sub(r"(?s)\\(.)", r"\1", match[kind])), line)
    yield Token("end", "the end of the file", line)


class _Parser:
    def __init__(self, tokens: Iterator[Token], path: str) -> None:
        self._tokens, self._path = tokens, path
        self._next = next(tokens)

    def syntax(self) -> Syntax:
        definitions = {}
        while self._next.kind == "variable":
            name = self._take().text
            self._expect("=")
            definitions[name] = self._choice(0)
            self._expect(";")
        if not self._at("("):
            raise self._error("a definition such as $name = ...; or the whole grammar in ( )")
        sentence = self._factor(0)
        if self._next.kind != "end":
            raise self._error("nothing after the grammar's closing )")
        return Syntax(sentence, definitions, self._path)

    def _choice(self, depth: int) -> Expression:
        options = [self._series(depth)]
        while self._at("|"):
            self._take()
            options.append(self._series(depth))
        return Choice(tuple(options))

    def _series(self, depth: int) -> Expression:
        parts = [self._factor(depth)]
        while self._next.kind in ("word", "variable") or self._at(*BRACKETS, "<<"):
            parts.append(self._factor(depth))
        return Series(tuple(parts))

    def _factor(self, depth: int) -> Expression:
        if self._next.kind in ("word", "variable"):
            kind, name, line = self._take()
            return name if kind == "word" else Variable(name, line)
        if self._at("<<"):
            raise InputError(
                "context-dependent loops (<< >>) are not supported. Write the loop out.",
                self._path,
                self._next.line,
            )
        if not self._at(*BRACKETS) or depth > DEEPEST:
            raise self._error(
                "a word, a $variable or a bracket" if depth <= DEEPEST else "fewer nested brackets"
            )
        closing, optional, recurs = BRACKETS[self._take().text]
        inner = self._choice(depth + 1)
        self._expect(closing)
        return Repeat(inner, optional, recurs)

    def _at(self, *marks: str) -> bool:
        return self._next.kind == "mark" and self._next.text in marks

    def _take(self) -> Token:
        token, self._next = self._next, next(self._tokens)
        return token

    def _expect(self, mark: str) -> None:
        if not self._at(mark):
            raise self._error(mark)
        self._take()

    def _error(self, wanted: str) -> InputError:
        cure = (
            "Close the comment with */."
            if self._at("/*")
            else "In a word, put \\ before a special character."
        )
        return InputError(
            f"expected {wanted}, but found {self._next.text[:40]}. {cure}", self._path, self._next.line
        )
