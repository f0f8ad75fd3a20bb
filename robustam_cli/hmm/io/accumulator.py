"""HERest's accumulator files. Ours add a trailer, which HERest ignores."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.output import replacing
from robustam_cli.base.text import read_bytes
from robustam_cli.corpus.tally import Tally
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.accumulator_forms import Contents, Form, format_contents, parse_contents
from robustam_cli.hmm.io.accumulator_layout import NAME, Layout
from robustam_cli.hmm.io.accumulator_trailer import Part, ShardMark, Trailer, format_trailer, parse_trailer
from robustam_cli.hmm.io.accumulator_words import extra_size, is_sound, pack, unpack
from robustam_cli.hmm.statistics import Statistics

FLAGS = "tmvw"  # transitions, means, variances, weights
START = re.compile(NAME.pattern + rb"[\0-\x08]")  # a name, and the high byte of a count
ENOUGH_SIGNS = 32  # So many centred sums are never all positive by chance.


@dataclass(eq=False)
class Accumulator:
    statistics: Statistics
    flags: str  # what they can update: some of `FLAGS`, in that order
    parts: tuple[Part, ...]  # the files that were summed, however many sums ago

    @property
    def shards(self) -> list[tuple[int, int]]:
        """Each part I of N that it covers."""
        return sorted(part.shard[:2] for part in self.parts if part.shard)

    def check_shards(self, whole: bool = True) -> None:
        """Each script must have been cut in one way only and, if `whole`, have all of its shards here."""
        cuts: dict[tuple[str, int], dict[int, str]] = {}
        for part in self.parts:
            if part.shard:
                cuts.setdefault((part.shard.script, part.shard.parts), {})[part.shard.number] = part.name
        for ((script, count), names), ((again, other), others) in pairwise(sorted(cuts.items())):
            if script and script == again:
                raise InputError(
                    f"{min(names.values())} is one of {count} shards and {min(others.values())} one of {other}, "
                    "of the same utterances. Give the shards of one run only."
                )
        for (_, count), names in sorted(cuts.items(), key=lambda cut: -len(cut[1])) if whole else ():
            if missing := [number for number in range(1, count + 1) if number not in names]:
                raise InputError(_missing(missing, count, names, cuts.values()))

    def write(self, path: str | Path, model: HmmSet, form: Form = ">") -> None:
        write_accumulator(path, model, self.statistics, self.flags, parts=self.parts, form=form)


def _missing(numbers: list[int], count: int, names: dict[int, str], cuts: Iterable[dict[int, str]]) -> str:
    strays = [cut[number] for cut in cuts for number in numbers if number in cut and len(cut) < count]
    shards = listing([f"{number}/{count}" for number in numbers])
    fault = f"shards {shards} are missing" if numbers[1:] else f"shard {shards} is missing"
    stale = f" {listing(strays)} came from other utterances, and may be stale." if strays else ""
    return (
        f"{fault}, to go with {listing(list(names.values()), 3)}.{stale} "
        "Give every shard, running align-stats again for any that failed. To add only some, use sum-stats --partial."
    )


def is_accumulator(path: str | Path) -> bool:
    try:
        with Path(path).open("rb") as file:
            return START.match(file.read(4096)) is not None
    except (OSError, ValueError):
        return False  # Whichever reader comes next says why.


def write_accumulator(
    path: str | Path,
    model: HmmSet,
    statistics: Statistics,
    flags: str = FLAGS,
    shard: ShardMark | None = None,
    parts: Sequence[Part] = (),
    form: Form = ">",
) -> None:
    """`parts` is the record of a sum, as in `Accumulator.parts`. Only the usual `form` has our trailer."""
    flags, tally = _in_order(flags), statistics.tally
    layout = Layout(model, "m" in flags, "v" in flags)
    with np.errstate(over="ignore", invalid="ignore"):
        words, extra = pack(model, layout, statistics)
    if not is_sound(layout, words):
        raise InputError("cannot be written: the statistics are not finite. Check the features.", path)
    body = format_contents(layout, Contents(words, tally.log_likelihood, tally.frames), form)
    trailer = Trailer(flags, model.fingerprint.hex(), layout.digest, tally, shard, tuple(parts), extra)
    with replacing(path) as file:
        file.writelines([*body, format_trailer(trailer, body)] if form == ">" else body)


def read_accumulator(path: str | Path, model: HmmSet, flags: str | None = None) -> Accumulator:
    """`flags` says what HERest was told to update, for a file of its own that does not show it."""
    return _Reader(model, flags).read(path)


def sum_accumulators(paths: Sequence[str | Path], model: HmmSet, flags: str | None = None) -> Accumulator:
    """Add the files in order, holding one at a time."""
    reader, total = _Reader(model, flags), None
    holders: dict[str | ShardMark, str | Path] = {}
    for path in paths:
        accumulator = reader.read(path)
        _check_new(accumulator, path, holders)
        if total is None:
            total = accumulator
            continue
        if accumulator.flags != total.flags:
            raise InputError(
                f"can update {accumulator.flags}, but {paths[0]} can update {total.flags}. "
                "Make them all with the same update flags.",
                path,
            )
        total.statistics.merge(accumulator.statistics)
        total.parts += accumulator.parts
        del accumulator
    if total is None:
        raise InputError("there is no accumulator to sum. Name at least one.")
    return total


def _check_new(accumulator: Accumulator, path: str | Path, holders: dict) -> None:
    for part in accumulator.parts:
        if part.digest in holders:
            raise InputError(
                f"repeats the statistics of {part.name}, which {holders[part.digest]} has already added. "
                "Give each accumulator once.",
                path,
            )
        if part.shard and part.shard in holders:
            raise InputError(
                f"holds shard {part.shard}, and so does {holders[part.shard]}. Give each shard once.", path
            )
    holders.update({key: path for part in accumulator.parts for key in (part.digest, part.shard)})


def _in_order(flags: str) -> str:
    if set(flags) - set(FLAGS):
        raise InputError(f"the update flags {flags} are not known. Choose among the letters {FLAGS}.")
    return "".join(flag for flag in FLAGS if flag in flags)


class _Reader:
    def __init__(self, model: HmmSet, flags: str | None) -> None:
        self.model = model
        self.flags = None if flags is None else _in_order(flags)
        self.layout = cache(partial(Layout, model))

    def read(self, path: str | Path) -> Accumulator:
        content = read_bytes(path)
        if not NAME.match(content):
            raise InputError("is not an accumulator. Give a file from align-stats or HERest -p.", path)
        trailer, digest = parse_trailer(content, path)
        if trailer is None:
            statistics, flags = self._herests(content, path)
            return Accumulator(statistics, flags, (Part(digest, Path(path).name),))
        parts = trailer.parts or (Part(digest, Path(path).name, trailer.shard),)
        return Accumulator(self._ours(content, trailer, path), trailer.flags, parts)

    def _ours(self, content: bytes, trailer: Trailer, path: str | Path) -> Statistics:
        if trailer.model != self.model.fingerprint.hex():
            raise InputError(
                "is stale: it was made with another model. Give that model, or run align-stats again.", path
            )
        layout = self.layout("m" in trailer.flags, "v" in trailer.flags)
        found = trailer.layout == layout.digest and layout.split(content)
        if not found or len(trailer.extra) != extra_size(self.model, layout):
            raise InputError(
                "was made with these parameters, but other tying or another order in the HMM list. "
                "Give the model and list that made it.",
                path,
            )
        statistics = unpack(self.model, layout, found[0], trailer.extra)
        statistics.tally = trailer.tally
        return statistics

    def _herests(self, content: bytes, path: str | Path) -> tuple[Statistics, str]:
        for flags in ("mv", "m", "v", "") if self.flags is None else (self.flags,):
            layout = self.layout("m" in flags, "v" in flags)
            if not (found := parse_contents(layout, content)):
                continue
            words, log_likelihood, frames = found
            if not (is_sound(layout, words) and np.isfinite(log_likelihood) and frames >= 0):
                raise InputError("is damaged: it holds impossible numbers. Make it again.", path)
            if self.flags is None:
                flags = self._guess_flags(content, layout, words, flags, path)
                layout = self.layout("m" in flags, "v" in flags)
            statistics = unpack(self.model, layout, words, None)
            statistics.tally = Tally(frames=frames, log_likelihood=log_likelihood)
            return statistics, flags
        raise InputError(
            "is truncated, or was made with another model, HMM list or update flags. "
            "Give those that made it, or make it again.",
            path,
        )

    def _guess_flags(
        self, content: bytes, layout: Layout, words: Array, moments: str, path: str | Path
    ) -> str:
        """Size shows which moments there are, but means alone take the same room as variances alone."""
        if layout.means and moments == "m" and parse_contents(self.layout(False, True), content):
            sums = layout.means.get(words)[0]
            if sums.min() >= 0:
                if np.count_nonzero(sums) < ENOUGH_SIGNS:
                    raise InputError("may hold means or variances. Say which update flags made it.", path)
                moments = "v"
        transitions, weights = (
            words[where].any() for where in (layout.transition_counts, layout.component_counts)
        )
        return "t" * bool(transitions) + moments + "w" * bool(weights)
