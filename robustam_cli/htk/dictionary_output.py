"""HDMan's dictionary and log."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from robustam_cli.hmm.context import Context
from robustam_cli.htk.editing.dictionary import Entry


def format_dictionary(
    entries: Sequence[Entry], spell: Callable[[str], str], outputs: bool, probabilities: bool, sources: bool
) -> str:
    lines = []
    for entry in entries:
        head = [_column(spell(entry.word))]
        if outputs:
            head.append(_column(_output_symbol(entry.output, spell)))
        for way in entry.ways:
            probability = [f"{way.probability:f}"] if probabilities else []
            tag = [f"  [{way.source}]"] if sources else []
            lines.append(" ".join([*head, *probability, *map(spell, way.phones), *tag]) + "\n")
    return "".join(lines)


def _output_symbol(output: str, spell: Callable[[str], str]) -> str:
    return spell(f"[{output}]") if " " in output or not output else f"[{spell(output)}]"


def _column(text: str) -> str:
    return text + " " * (15 - len(text.encode("utf-8", "surrogateescape")))


def listed_phones(names: Iterable[str]) -> Iterator[str]:
    """HDMan's list of these distinct names: it drops a plain phone that has already come with a context."""
    seen = set()
    for name in names:
        if name not in seen:
            yield name
        seen.add(Context.parse(name).phone)


def format_log(
    target: str,
    sources: Sequence[tuple[str, Sequence[Entry]]],
    entries: Sequence[Entry],
    required: int,
    missing: Sequence[str],
    names: Counter[str],
    known: Sequence[str],
) -> str:
    phones: Counter[str] = Counter()
    for name, count in names.items():
        phones[Context.parse(name).phone] += count
    lines = ["Missing Words", "-" * 13, *missing] if missing else []
    lines += ["", "Dictionary Usage Statistics", "-" * 27]
    lines.append("  Dictionary    TotalWords WordsUsed  TotalProns PronsUsed")
    for name, offered in sources:
        used = [sum(way.source == name for way in entry.ways) for entry in entries]
        lines.append(_usage(name, offered, used))
    lines.append(_usage(Path(target).name, entries, [len(entry.ways) for entry in entries]))
    lines += ["", f"{required} words required, {len(missing)} missing", ""]
    lines += _phone_counts("Def", known, phones)
    lines += _phone_counts("New", [phone for phone in phones if phone not in known], phones)
    return "\n".join([*lines, "", f"Dictionary {target} created", ""])


def _usage(name: str, offered: Sequence[Entry], used: Sequence[int]) -> str:
    counts = len(offered), sum(map(bool, used)), sum(len(entry.ways) for entry in offered), sum(used)
    return "{:>12} {:9} {:10} {:10} {:10}".format(name, *counts)


def _phone_counts(title: str, names: Sequence[str], counts: Counter[str]) -> Iterator[str]:
    if names:
        yield from (f"{title} Phone Usage Counts", "-" * 21)
        yield from (f"{number:3}. {name:<5} : {counts[name]:5}" for number, name in enumerate(names, 1))
