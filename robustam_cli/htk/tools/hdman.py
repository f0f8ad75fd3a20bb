import logging
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from robustam_cli.base.errors import listing
from robustam_cli.base.names import read_names, recase
from robustam_cli.base.output import write_text
from robustam_cli.htk.call import Call
from robustam_cli.htk.dictionary_output import format_dictionary, format_log, listed_phones
from robustam_cli.htk.edit_script import BadArgument, Command, run_script
from robustam_cli.htk.editing import dictionary as edits
from robustam_cli.htk.editing.dictionary import Edit, Entry
from robustam_cli.htk.editing.sequences import ContextRule, with_contexts
from robustam_cli.htk.labels import speller
from robustam_cli.htk.standard import OCTAL_KEY, refused_filters
from robustam_cli.htk.table import Flag, Tool, UsageError
from robustam_cli.language.io.dictionary_lines import VARIANT, read_entries
from robustam_cli.language.words import APOSTROPHES

log = logging.getLogger(__name__)


class Script:
    """What the commands have declared, and the edits that they stand for."""

    def __init__(self, call: Call, path: Path) -> None:
        self.boundary = call.value("b", "#")
        self.edits: list[Edit] = []
        self.sets: dict[str, Collection[str]] = {}
        self.raw = False
        if path.exists():
            run_script(path, COMMANDS, self)

    def add(self, edit: Callable[..., Entry], /, **arguments: Any) -> None:
        self.edits.append(partial(edit, **arguments))

    def add_to_phones(self, edit: Callable[..., Iterable[str]], **arguments: Any) -> None:
        self.add(edits.on_phones, edit=partial(edit, **arguments))


def replace_in_context(script: Script, new: str, before: str, old: str, after: str) -> None:
    left, right = (None if name == "*" else script.sets.get(name, {name}) for name in (before, after))
    script.add_to_phones(
        edits.replace_in_context, new=new, left=left, old=old, right=right, boundary=script.boundary
    )


def add_contexts(left: bool, right: bool, script: Script, *ends: str) -> None:
    before, after = (ends[0], ends[-1]) if ends else (None, None)
    script.add_to_phones(with_contexts, rule=ContextRule(left, right, before, after, {script.boundary}))


def recase_phones(upper: bool, script: Script) -> None:
    script.add_to_phones(lambda phones: (recase(phone, upper) for phone in phones))


def recase_words(upper: bool, script: Script) -> None:
    script.add(lambda entry: entry._replace(word=recase(entry.word, upper)))


def remove_stress(script: Script, system: str) -> None:
    if system != "cmu":
        raise BadArgument(f"{system} is not supported. Write RS cmu.")
    script.add_to_phones(edits.remove_stress)


# fmt: off
COMMANDS = (
    Command("AS", "A ...", "Append a silence; each further one makes another pronunciation",
            lambda s, *silences: s.add(edits.append_silences, silences=silences)),
    Command("CR", "X A Y B", "Replace Y by X between A and B, which are phones, contexts or `*`", replace_in_context),
    Command("DC", "X A ...", "Define the context X as these phones",
            lambda s, name, *phones: s.sets.update({name: phones}), declares=True),
    Command("DD", "X [A ...]", "Delete the first pronunciation of X that starts with these phones",
            lambda s, word, *start: s.add(edits.delete_definition, word=word, start=start)),
    Command("DP", "A ...", "Delete these phones",
            lambda s, *old: s.add_to_phones(edits.replace_phones, old=old, new=())),
    Command("DS", "A", "Delete the pronunciations from source A, but never a word's last",
            lambda s, source: s.add(edits.delete_source, source=source)),
    Command("DW", "X ...", "Delete these words", lambda s, *words: s.add(edits.delete_words, words=words)),
    Command("FW", "X ...", "Give these words phones of their own, such as `X.a`",
            lambda s, *words: s.add(edits.mark_function_words, words=words)),
    Command("IR", "", "Read this source without quotes and escapes", lambda s: setattr(s, "raw", True)),
    Command("LC", "[X]", "Add left contexts, with X before the first phone", partial(add_contexts, True, False)),
    Command("LP", "", "Put phones in lower case", partial(recase_phones, False)),
    Command("LW", "", "Put words in lower case", partial(recase_words, False)),
    Command("MP", "X A ...", "Merge this run of phones into X",
            lambda s, new, *run: s.add_to_phones(edits.merge_phones, new=new, run=run, boundary=s.boundary)),
    Command("RC", "[X]", "Add right contexts, with X after the last phone", partial(add_contexts, False, True)),
    Command("RP", "X A ...", "Replace each of these phones by X",
            lambda s, new, *old: s.add_to_phones(edits.replace_phones, old=old, new=[new])),
    Command("RS", "cmu", "Remove stress digits", remove_stress),
    Command("RW", "X A ...", "Replace each of these words by X",
            lambda s, new, *old: s.add(edits.replace_words, new=new, old=old)),
    Command("SP", "X A ...", "Split X into these phones",
            lambda s, old, *new: s.add_to_phones(edits.replace_phones, old=[old], new=new)),
    Command("TC", "[X [Y]]", "Add both contexts, with X before the first phone and Y after the last",
            partial(add_contexts, True, True)),
    Command("UP", "", "Put phones in upper case", partial(recase_phones, True)),
    Command("UW", "", "Put words in upper case", partial(recase_words, True)),
)
# fmt: on


def run(call: Call) -> None:
    target, paths = call.arguments[0], [Path(file.path) for file in call.files]
    skips = {number: lines for lines, number in call.every("h")}
    if any(lines < 0 or not 1 <= number <= len(paths) for number, lines in skips.items()):
        raise UsageError(f"-h needs a count of lines, then a source from 1 to {len(paths)}.")
    script = _global_script(call)
    sources = [(path.name, _read_source(call, path, skips.get(n, 0))) for n, path in enumerate(paths, 1)]
    merged = edits.join((entry for _, entries in sources for entry in entries), keep_all=call.has("m"))
    if call.has("w"):
        words = read_names(call.value("w"))
        merged, wanted = _as_listed(merged, words), set(words)
    else:
        wanted = {entry.word for entry in merged}
    missing = sorted(wanted - {entry.word for entry in merged})
    chosen = [entry for entry in merged if entry.word in wanted]
    entries = edits.edit_all(chosen, [edits.distinct, *script.edits, edits.distinct])
    phones = Counter(phone for entry in entries for way in entry.ways for phone in way.phones)
    known = read_names(call.value("p")) if call.has("p") else []
    spell = speller(call.config)
    if not call.has("o"):
        write_text(target, format_dictionary(entries, spell, call.has("i"), call.has("j"), call.has("t")))
    if call.has("n"):
        write_text(call.value("n"), "".join(f"{spell(name)}\n" for name in listed_phones(phones)))
    if call.has("l"):
        write_text(call.value("l"), format_log(target, sources, entries, len(wanted), missing, phones, known))
    if missing:
        log.warning(
            "%d words of %s are in no dictionary: %s", len(missing), call.value("w"), listing(missing)
        )
    if call.trace & 1:
        print(f"Dictionary {target} created - {len(wanted)} words processed, {len(missing)} missing")


def _as_listed(entries: list[Entry], words: list[str]) -> list[Entry]:
    """The entries, and a copy for each listed word that a source spells with other apostrophes."""
    known, wanted = {entry.word for entry in entries}, set(words)
    if lost := [
        word for word in sorted(known - wanted) if (match := VARIANT.fullmatch(word)) and match[1] in wanted
    ]:
        log.warning(
            "as in HTK, these are words of their own, and -w leaves them out: %s. "
            "To keep them as pronunciations, remove their numbers.",
            listing(lost),
        )
    straight = {entry.word.translate(APOSTROPHES): entry for entry in entries}
    copies = [
        entry._replace(word=word)
        for word in words
        if word not in known and (entry := straight.get(word.translate(APOSTROPHES)))
    ]
    return edits.join([*entries, *copies]) if copies else entries


def _global_script(call: Call) -> Script:
    path = Path(call.value("g", "global.ded"))
    if call.has("e"):
        path = Path(call.value("e"), path.name)
    if call.has("g") and not path.exists():
        log.warning("%s: no such file, so there are no global edits.", path)
    return Script(call, path)


def _read_source(call: Call, path: Path, skip: int) -> list[Entry]:
    script = Script(call, Path(call.value("e", path.parent), f"{path.name}.ded"))
    entries = edits.gather(read_entries(path, call.value("a", "#"), skip, script.raw), path.name)
    return edits.join(edits.edit_all(entries, script.edits)) if script.edits else entries


TOOL = Tool(
    "HDMan",
    "Merge and edit dictionaries. `NAME.ded` edits the source `NAME`, and `global.ded` the result.",
    "newDict srcDicts...",
    run,
    writes=("newDict", "-l", "-n"),
    flags=(
        Flag("a", "s", "Characters that start a comment line (default `#`)"),
        Flag("b", "s", "Word boundary symbol (default `#`)"),
        Flag("e", "s", "Folder of the edit scripts"),
        Flag("g", "s", "Global edit script"),
        Flag("h", "i i", "Skip this many lines of that source"),
        Flag("i", "", "Write output symbols"),
        Flag("j", "", "Write probabilities"),
        Flag("l", "s", "Write a log of missing words and phone counts"),
        Flag("m", "", "Keep the pronunciations of every source, not only of the first that has the word"),
        Flag("n", "s", "List the phones"),
        Flag("o", "", "Write no dictionary"),
        Flag("p", "s", "Known phones, which the log counts apart"),
        Flag("t", "", "Tag each pronunciation with its source"),
        Flag("w", "s", "Keep only the words of this list"),
    ),
    keys=(OCTAL_KEY, *refused_filters("HDICT", "HDICTO")),
    commands=lambda: COMMANDS,
    notes=(
        "Sources need not be sorted, and a word such as `'EM` needs no escape.",
        "A comment may follow a pronunciation, and `-w` finds a word that differs only by curly apostrophes.",
        "Missing words get a warning, and all are counted. HTK overlooks those that sort after a source's last word.",
        "As in HTK, `-n` leaves out a phone without context that has already been listed with one.",
        "As in HTK, `-i` gives all of a word's pronunciations the output symbol of its first.",
        "`DS` deletes all that the Book says. HTK keeps every second pronunciation of a run.",
        "Only `CR` and `MP` see the boundary symbol beyond a word's ends. In HTK, `UP` and `SP` can make phones of it.",
        "The log's table of usage counts the pronunciations that are written.",
    ),
)
