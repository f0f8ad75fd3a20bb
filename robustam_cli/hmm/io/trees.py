"""HHEd's `trees` file: the questions, and then a tree for each state of each phone."""

import re
from collections.abc import Iterator
from pathlib import Path

from robustam_cli.base.errors import InputError, nearest
from robustam_cli.base.names import escape, quote
from robustam_cli.base.text import read_text
from robustam_cli.hmm.io.questions import QUOTED, format_questions, single_quote, take_questions, unquote
from robustam_cli.hmm.trees import Forest, Question, Split, Tree

FIELD = re.compile(rf"(?:{QUOTED})(?!\S)|\S+")
HEADING = re.compile(r"(.+)\[([2-9]|[1-9][0-9]{1,4})\]")
NODE = re.compile(r"0|-[0-9]{1,9}")


def read_trees(path: str | Path) -> Forest:
    questions, text = take_questions(read_text(path), path)
    parser = _Parser(text, questions, path)
    trees: dict[tuple[str, int], Tree] = {}
    for parser.line, heading in parser.fields:  # noqa: B020 (the parser keeps the line for its errors)
        tree = parser.tree(heading)
        if trees.setdefault((tree.phone, tree.state), tree) is not tree:
            raise parser.error(f"there are two trees for {heading}")
    if not trees:
        raise InputError("holds no tree. Give the file that tree-split or HHEd's ST wrote.", path)
    return Forest(questions, tuple(trees.values()))


class _Parser:
    def __init__(self, text: str, questions: tuple[Question, ...], path: str | Path) -> None:
        self.fields: Iterator[tuple[int, str]] = (
            (number, field)
            for number, line in enumerate(text.split("\n"), 1)
            for field in FIELD.findall(line)
        )
        self.questions = {question.name: question for question in questions}
        self.path = path
        self.line = 1

    def take(self) -> str:
        self.line, field = next(self.fields, (self.line, ""))
        if not field:
            raise self.error("the file ends inside a tree")
        return field

    def tree(self, heading: str) -> Tree:
        match = HEADING.fullmatch(unquote(heading))
        if match is None:
            raise self.error(
                f"expected a phone and a state, such as aa[2], but found {heading} "
                "(trees that tie whole HMMs are not supported)"
            )
        phone, state, field = match[1], int(match[2]), self.take()
        if field != "{":
            return Tree(phone, state, (), self.leaf(field))
        nodes: dict[int, Split] = {}
        while (field := self.take()) != "}":
            if not NODE.fullmatch(field) or int(field) in nodes:
                raise self.error(f"expected the number of a new node, or }}, but found {field}")
            nodes[int(field)] = Split(self.question(), self.child(), self.child())
        if not _is_tree(nodes):
            raise self.error(f"the nodes of {heading} do not form one tree under node 0")
        index = {node: position for position, node in enumerate(sorted(nodes, reverse=True))}
        splits = (
            Split(question, *(index[child] if isinstance(child, int) else child for child in children))
            for question, *children in (nodes[node] for node in index)
        )
        return Tree(phone, state, tuple(splits))

    def question(self) -> Question:
        name = unquote(self.take())
        if name not in self.questions:
            raise InputError(
                f"the question {name} is not defined.{nearest(name, self.questions)} Add its QS line.",
                self.path,
                self.line,
            )
        return self.questions[name]

    def child(self) -> int | str:
        field = self.take()
        return int(field) if NODE.fullmatch(field) else self.leaf(field)

    def leaf(self, field: str) -> str:
        if not re.fullmatch(QUOTED, field):
            raise self.error(f"expected the name of a state in quotes, but found {field}")
        return unquote(field)

    def error(self, fault: str) -> InputError:
        return InputError(f"{fault}. Correct the file, or make it again.", self.path, self.line)


def _is_tree(nodes: dict[int, Split]) -> bool:
    unvisited, waiting = dict(nodes), [0]
    while waiting:
        split = unvisited.pop(waiting.pop(), None)
        if split is None:
            return False
        waiting += [child for child in (split.no, split.yes) if isinstance(child, int)]
    return not unvisited


def format_trees(forest: Forest) -> str:
    asked = (split.question for tree in forest.trees for split in tree.splits)
    questions = format_questions(dict.fromkeys([*forest.questions, *asked]))
    return questions + "\n" + "".join(_format_tree(tree) for tree in forest.trees)


def _format_tree(tree: Tree) -> str:
    heading = escape(f"{tree.phone}[{tree.state}]")
    if not tree.splits:
        return f"{heading}\n   {quote(tree.only_leaf)}\n\n"
    # HHEd wants each node after its parent.
    order = [0]
    for node in order:
        order += [child for child in tree.splits[node][1:] if isinstance(child, int)]
    if all(child > node for node in order for child in tree.splits[node][1:] if isinstance(child, int)):
        order.sort()
    numbers = {node: -position for position, node in enumerate(order)}
    rows = []
    for node in order:
        question, *children = tree.splits[node]
        no, yes = (f"  {numbers[c]:5d}    " if isinstance(c, int) else f" {quote(c):>9} " for c in children)
        rows.append(f" {numbers[node]:3d} {single_quote(question.name):>24} {no}{yes}\n")
    return f"{heading}\n{{\n{''.join(rows)}}}\n\n"
