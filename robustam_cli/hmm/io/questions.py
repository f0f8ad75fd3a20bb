"""Phonetic questions: the `QS name { pattern,... }` commands of an HHEd script or a trees file."""

import re
from collections.abc import Iterable
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.names import quote, unescape
from robustam_cli.base.text import read_text
from robustam_cli.hmm.trees import Question

QUOTED = r""""(?:\\.|[^"\\\n])+"|'(?:\\.|[^'\\\n])+'"""
COMMAND = re.compile(r"""(?:^|(?<=\}))[^\S\n]*(C?QS)(?![^\s"'])""", re.MULTILINE | re.IGNORECASE)
BODY = re.compile(rf"""\s*({QUOTED}|[^\s{{]+)\s*\{{((?:{QUOTED}|[^{{}}])*+)\}}""")
PATTERN = re.compile(rf"""\s*({QUOTED}|[^\s,"]+)\s*""")
PATTERNS = re.compile(rf"{PATTERN.pattern}(?:,{PATTERN.pattern})*+")


def read_questions(path: str | Path) -> tuple[Question, ...]:
    """The script's questions. Its other commands are ignored."""
    questions, _ = take_questions(read_text(path), path)
    if not questions:
        raise InputError('holds no question. Add lines such as: QS "L_Nasal" { m-*,n-*,ng-* }', path)
    return questions


def take_questions(text: str, path: str | Path) -> tuple[tuple[Question, ...], str]:
    """The questions in `text`, and the text without them, on the same lines."""
    questions: dict[str, Question] = {}
    rest: list[str] = []
    position = 0
    while command := COMMAND.search(text, position):
        try:
            question, end = _question(command)
            if questions.setdefault(question.name, question) != question:
                raise ValueError(f"there are two questions named {question.name}. Rename one.")
        except ValueError as error:
            raise InputError(str(error), path, text.count("\n", 0, command.start(1)) + 1) from None
        rest += text[position : command.start()], "\n" * text.count("\n", command.start(), end)
        position = end
    return tuple(questions.values()), "".join(rest) + text[position:]


def _question(command: re.Match[str]) -> tuple[Question, int]:
    if command[1].upper() == "CQS":
        raise ValueError("CQS, a question with a numeric answer, is not supported. Remove the CQS lines.")
    return parse_question(command.string, command.end())


def parse_question(text: str, position: int) -> tuple[Question, int]:
    """The name and patterns that follow a QS, and where they end. Raises ValueError."""
    body = BODY.match(text, position)
    items = body[2].strip() if body else ""
    if items.startswith("(") and items.endswith(")"):
        items = items[1:-1]
    if not (body and PATTERNS.fullmatch(items)):
        raise ValueError('this question is malformed. Write it as: QS "L_Nasal" { m-*,n-*,ng-* }')
    return Question(unquote(body[1]), tuple(map(unquote, PATTERN.findall(items)))), body.end()


def unquote(field: str) -> str:
    return unescape(field[1:-1] if re.fullmatch(QUOTED, field) else field)


def format_questions(questions: Iterable[Question]) -> str:
    return "".join(
        f"QS {single_quote(question.name)} {{ {','.join(map(quote, question.patterns))} }}\n"
        for question in questions
    )


def single_quote(name: str) -> str:
    """A question's name as HHEd writes it."""
    return "'" + name.replace("\\", "\\\\").replace("'", "\\'") + "'"
