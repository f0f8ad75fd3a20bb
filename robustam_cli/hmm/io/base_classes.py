"""HTK's base classes (~b): the Gaussians that share a transform."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.base.names import quote
from robustam_cli.base.patterns import compile_patterns
from robustam_cli.hmm.gaussian_tree import gaussian_streams
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.item_lists import ItemSet, Ranges, parse_item_list
from robustam_cli.hmm.io.mmf_gaps import numbering_of
from robustam_cli.hmm.io.mmf_tokens import Tokens

OTHER_MODEL = "It was made for another model: give that one to -H, or adapt again."
PLAIN_NAME = re.compile(r"""[^\s.,(){}"'\\]+""")


def find_macro(name: str, folders: Sequence[Path], user: Tokens) -> Path:
    """The file that defines a macro, which HTK names after it and seeks in its -J folders."""
    for folder in folders:
        if "\0" not in name and len(name) < 250 and (folder / name).is_file():
            return folder / name
    places = " or ".join(dict.fromkeys(map(str, folders)))
    raise user.error(f'needs the file "{name}", which is not in {places}. Copy it there, or name its folder.')


def read_base_classes(path: Path, model: HmmSet) -> Array:
    """[gaussians]: the class of each, from 0. Every Gaussian must be in exactly one."""
    tokens = Tokens(path)
    tokens.expect("~b")
    tokens.name()
    if tokens.accept("MMFIDMASK"):
        mask = tokens.name()
        if model.identifier and not compile_patterns([mask]).fullmatch(model.identifier):
            raise tokens.error(f'is for models called {mask}, not "{model.identifier}". {OTHER_MODEL}')
    tokens.expect("PARAMETERS")
    if (parameters := tokens.name()).upper() != "MIXBASE":
        raise tokens.error(f"has classes of the kind {parameters}. Only MIXBASE is supported.")
    if tokens.accept("STREAMINFO"):
        for width in (model.streams, *model.stream_widths):
            tokens.integer("the model's streams and their widths", width, width)
    tokens.expect("NUMCLASSES")
    count = tokens.integer("the number of classes")
    classes, finder, streams = np.full(model.gaussians, -1), _Finder(model), gaussian_streams(model)
    for index in range(count):
        tokens.expect("CLASS")
        tokens.integer("the next class", index + 1, index + 1)
        place = tokens.place
        members = np.array([g for items in _item_sets(tokens) for g in finder.gaussians(items)], int)
        if not len(members) or (classes[members] >= 0).any():
            raise place.error(f"class {index + 1} is empty or overlaps another in this model. {OTHER_MODEL}")
        if len(set(streams[members])) > 1:
            raise place.error(f"class {index + 1} spans several streams. Give each stream its own classes.")
        classes[members] = index
    if tokens.peek():
        raise tokens.unexpected("the end of the file")
    if finder.absent:
        raise InputError(f"names {finder.absent}, which the model lacks. {OTHER_MODEL}", path)
    if missing := int((classes < 0).sum()):
        raise InputError(
            f"leaves out {missing} of the model's {model.gaussians} Gaussians. {OTHER_MODEL}", path
        )
    return classes


def format_base_classes(name: str, classes: Array, model: HmmSet) -> str:
    """Each Gaussian is listed under the first name that reaches it."""
    places: dict[int, str] = {}
    for logical, hmm in model.logical.items():
        for position, state in enumerate(model.hmm_states[hmm], 2):
            if state not in places:
                places[state] = (
                    f"{logical if PLAIN_NAME.fullmatch(logical) else quote(logical)}.state[{position}]"
                )
    items: list[list[str]] = [[] for _ in range(classes.max() + 1)]
    numbers = numbering_of(model).numbers
    for gaussian, component in zip(*np.unique(model.component_gaussians, return_index=True), strict=True):
        state, stream = divmod(int(model.component_mixtures[component]), model.streams)
        within = f".stream[{stream + 1}]" if model.streams > 1 else ""
        items[classes[gaussian]].append(f"{places[state]}{within}.mix[{numbers[component]}]")
    lines = [f"~b {quote(name)}", "<MMFIDMASK> *", "<PARAMETERS> MIXBASE"]
    if model.streams > 1:
        lines.append(" ".join(map(str, ["<STREAMINFO>", model.streams, *model.stream_widths])))
    lines.append(f"<NUMCLASSES> {len(items)}")
    lines += [f"<CLASS> {number} {{{','.join(members)}}}" for number, members in enumerate(items, 1)]
    return "\n".join(lines) + "\n"


def _item_sets(tokens: Tokens) -> tuple[ItemSet, ...]:
    end = tokens.content.find(b"<CLASS>", tokens.position)
    text = tokens.content[tokens.position : end if end > 0 else None].decode("utf-8", "surrogateescape")
    try:
        items, length = parse_item_list(text)
    except ValueError as error:
        raise tokens.error(str(error)) from None
    if items.kind != "m":
        raise tokens.error("a class must list Gaussians. Write one such as {*.state[2-4].mix[1-12]}.")
    tokens.position += len(text[:length].encode("utf-8", "surrogateescape"))
    return items.sets


class _Finder:
    def __init__(self, model: HmmSet) -> None:
        self.model, self.numbers = model, numbering_of(model).numbers.tolist()
        self.absent = ""  # an item that names one Gaussian outright, and finds none

    def gaussians(self, items: ItemSet) -> list[int]:
        found = [int(self.model.component_gaussians[component]) for component in self._components(items)]
        (first, last), *others = items.components
        if not (found or others or first < last or any(map(_is_pattern, items.patterns))):
            self.absent = f"{items.patterns[0]}.state[{items.states[0][0]}].mix[{first}]"
        return found

    def _components(self, items: ItemSet) -> Iterator[int]:
        model, names = self.model, list(items.patterns)
        if any(map(_is_pattern, names)):
            names = list(filter(compile_patterns(names).fullmatch, model.logical))
        hmms = {model.logical[name] for name in names if name in model.logical}
        for state in {
            s for h in hmms for i, s in enumerate(model.hmm_states[h], 2) if _within(i, items.states)
        }:
            for stream in (s for s in range(model.streams) if _within(s + 1, items.streams)):
                start, end = model.mixture_offsets[state * model.streams + stream :][:2]
                yield from (c for c in range(start, end) if _within(self.numbers[c], items.components))


def _is_pattern(name: str) -> bool:
    return "*" in name or "?" in name


def _within(number: int, ranges: Ranges) -> bool:
    return any(first <= number <= last for first, last in ranges)
