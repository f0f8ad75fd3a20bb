from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

from robustam_cli.base.errors import InputError
from robustam_cli.base.names import escape_in_list
from robustam_cli.base.output import write_text
from robustam_cli.base.protection import allow_update
from robustam_cli.corpus.utterance import Transcript
from robustam_cli.htk.call import Call
from robustam_cli.htk.edit_script import BadArgument, Command, run_script
from robustam_cli.htk.editing import labels as edits
from robustam_cli.htk.editing.labels import Edit, Labels, Pattern
from robustam_cli.htk.editing.sequences import ContextRule
from robustam_cli.htk.labels import LabelFinder, Saved, file_name, save_labels
from robustam_cli.htk.standard import LABEL_KEYS, refused_filters, standard
from robustam_cli.htk.table import Flag, Tool
from robustam_cli.language.io.dictionary_lines import read_entries
from robustam_cli.language.words import Pronunciation, Spellings


class Script:
    """What the commands have declared, and the edits that they stand for."""

    def __init__(self, call: Call) -> None:
        self.call = call
        self.edits: list[Edit] = [edits.strip_contexts] if call.has("m") else []
        self.level = 1
        self.sets: dict[str, frozenset[str]] = {}
        self.boundaries: set[str] = set()
        self.skipped: set[str] = set()
        self.sentence_boundary: str | None = None
        self.ignores_contexts = False
        self.splits = False
        self.changes: list[tuple[str, Pattern]] = []  # of the last edit, if it is a block of CH
        self.found: Counter[str] = Counter()

    def add(self, edit: Callable[..., Labels], **arguments: Any) -> None:
        if self.splits:
            raise BadArgument("after SP is not supported. Make SP the last command.")
        self.edits.append(partial(edits.on_level, edit=partial(edit, **arguments), level=self.level))
        self.changes = []

    def add_to_first_level(self, edit: Callable[..., Labels], **arguments: Any) -> None:
        if self.level > 1:
            raise BadArgument("works only on level 1. Put ML 1 before it.")
        self.add(edit, **arguments)

    def pattern(self, left: str, name: str, right: str) -> Pattern:
        if unknown := {left, right} - {"*", *self.sets}:
            raise BadArgument(f"uses the context {min(unknown)}. Define it with DC.")
        return Pattern(self.sets.get(left), name, self.sets.get(right))

    @cached_property
    def phones(self) -> dict[str, tuple[str, ...]] | None:
        """Each word's first pronunciation."""
        if not self.call.has("d"):
            return None
        return {word: way.phones for word, way in reversed(read_entries(self.call.value("d")))}

    def expand(self, labels: Labels) -> Labels:
        if self.phones and not all(label.name in self.phones for label in labels):
            labels = [label._replace(name=self._spellings.find(label.name) or label.name) for label in labels]
        return edits.expand(labels, self.phones)

    @cached_property
    def _spellings(self) -> Spellings:
        return Spellings({word: (Pronunciation(said, word),) for word, said in (self.phones or {}).items()})

    def apply(self, labels: Labels) -> list[Labels]:
        """The alternatives that `labels` become."""
        for edit in self.edits:
            labels = edit(labels)
        levels = range(1, edits.count_levels(labels) + 1) if self.splits else ()
        alternatives = [edits.only_level(labels, level) for level in levels] or [labels]
        return [*map(edits.without_times, alternatives)] if self.call.has("b") else alternatives


def change(script: Script, new: str, left: str, name: str, right: str) -> None:
    if not script.changes:
        rules: list[tuple[str, Pattern]] = []
        script.add(
            edits.change, rules=rules, boundary=script.sentence_boundary, strip=script.ignores_contexts
        )
        script.changes = rules
    script.changes.append((new, script.pattern(left, name, right)))


def find(script: Script, left: str, name: str, right: str) -> None:
    pattern, title = script.pattern(left, name, right), f"{left}-{name}+{right}"

    def count(labels: Labels) -> Labels:
        script.found[title] += len(
            edits.find(labels, pattern, script.sentence_boundary, script.ignores_contexts)
        )
        return labels

    script.add(count)


def add_contexts(left: bool, right: bool, script: Script, *ends: str) -> None:
    before, after = (ends[0], ends[-1]) if ends else (None, None)
    script.add(
        edits.add_contexts, rule=ContextRule(left, right, before, after, script.boundaries, script.skipped)
    )


def move_level(script: Script, level: str) -> None:
    script.level, script.changes = _level(level), []


def delete_level(script: Script, level: str | None = None) -> None:
    current, script.level = script.level, 1
    script.add(edits.delete_level, level=current if level is None else _level(level))
    script.level = current


def _level(text: str) -> int:
    if not (text.isdecimal() and len(text) < 3 and int(text)):
        raise BadArgument(f"needs a level from 1 to 99, not {text}.")
    return int(text)


# fmt: off
COMMANDS = (
    Command("CH", "X A Y B", "Change Y to X between the contexts A and B; `*` is any", change, "C"),
    Command("DC", "A B ...", "Define the context A as these labels",
            lambda s, name, *labels: s.sets.update({name: frozenset(labels)}), "X", declares=True),
    Command("DE", "A ...", "Delete these labels", lambda s, *names: s.add(edits.delete, names=names), "D"),
    Command("DL", "[N]", "Delete the current level, or level N", delete_level),
    Command("EX", "", "Expand words by the dictionary or, without `-d`, labels such as `A_B`",
            lambda s: s.add_to_first_level(s.expand), "E"),
    Command("FG", "X", "Label the gaps between labels as X",
            lambda s, name: s.add_to_first_level(edits.fill_gaps, name=name, shortest=s.call.value("g", 5e4)), "I"),
    Command("FI", "A Y B", "Count Y between the contexts A and B", find, "F"),
    Command("IS", "A B", "Insert A at the start and B at the end",
            lambda s, first, last: s.add_to_first_level(edits.insert_ends, first=first, last=last)),
    Command("IT", "", "Make `CH` and `FI` overlook triphone contexts",
            lambda s: setattr(s, "ignores_contexts", True), "Z", declares=True),
    Command("LC", "[X]", "Add left contexts, with X before the first label", partial(add_contexts, True, False), "L"),
    Command("ME", "X A ...", "Merge this run of labels into X",
            lambda s, new, *run: s.add(edits.merge, new=new, run=run), "M"),
    Command("ML", "N", "Move to level N", move_level),
    Command("NB", "X", "Let contexts reach across X", lambda s, name: s.skipped.add(name), "V", declares=True),
    Command("RC", "[X]", "Add right contexts, with X after the last label", partial(add_contexts, False, True), "G"),
    Command("RE", "X A ...", "Replace each of these labels by X",
            lambda s, new, *old: s.add(edits.replace, new=new, old=old), "R"),
    Command("SB", "X", "For `CH` and `FI`, X stands beyond both ends",
            lambda s, name: setattr(s, "sentence_boundary", name), "B", declares=True),
    Command("SO", "", "Sort by time", lambda s: s.add(edits.sort), "S"),
    Command("SP", "", "Split levels into alternatives; only as the last command", lambda s: setattr(s, "splits", True)),
    Command("TC", "[X [Y]]", "Add both contexts, with X before the first label and Y after the last",
            partial(add_contexts, True, True), "T"),
    Command("WB", "X", "X takes no context and gives none", lambda s, name: s.boundaries.add(name), "W", declares=True),
)
# fmt: on


def run(call: Call) -> None:
    script, finder = Script(call), LabelFinder(call)
    run_script(call.arguments[0], COMMANDS, script)
    edited: list[Saved] = [
        (file_name(name, call.value("l"), call.value("X", "lab")), *_edit(script, name, transcript))
        for name, transcript in finder.of_arguments(as_outputs=not (call.has("i") or call.has("l")))
    ]
    if not call.has("i"):
        allow_update(name for name, *_ in edited)  # As in HTK, a file may be edited where it lies.
    save_labels(edited, call.value("i"), call.config)
    if call.has("n"):
        names = (label.name for entry in edited for labels in entry[1:] for label in labels)
        write_text(
            call.value("n"), "".join(f"{name}\n" for name in map(escape_in_list, dict.fromkeys(names)))
        )
    if script.found:
        print("Find Totals:", *(f"{count:5}  {title}" for title, count in script.found.items()), sep="\n")


def _edit(script: Script, name: str, transcript: Transcript) -> Iterator[Labels]:
    if script.call.trace & 1:
        print("Editing file:", name)
    try:
        for labels in (transcript.labels, *transcript.alternatives):
            yield from script.apply(labels)
    except edits.UnknownWord as error:
        word, names = str(error), transcript.names
        raise InputError(
            f'"{word}" (in {name}) is not in {script.call.value("d")}. Add it there, or correct the word.',
            *transcript.place(names.index(word) if word in names else 0),
        ) from None


TOOL = Tool(
    "HLEd",
    "Edit label files and MLFs.",
    "edCmdFile labFiles...",
    run,
    writes=("-i", "-n"),
    flags=(
        Flag("b", "", "Leave out the times"),
        Flag("d", "s", "Dictionary for `EX`"),
        Flag("g", "f", "Shortest gap for `FG` (default 50000)"),
        Flag("i", "s", "Write one MLF"),
        Flag("l", "s", "Folder of the output files; `'*'` makes an MLF that fits any folder"),
        Flag("m", "", "Strip contexts first"),
        Flag("n", "s", "List the labels that are written"),
        *standard("GIPX"),
    ),
    keys=(*refused_filters("HDICT"), *LABEL_KEYS),
    commands=lambda: COMMANDS,
    notes=(
        "A label that HTK could not read back (a number, a full stop, or one with a space) is written in quotes.",
        "A whole number after a label is a label of the next level. HTK takes it for a score.",
        "`EX` finds a word that differs only by curly apostrophes or case, as our commands do.",
        "Without `-i` or `-l`, an MLF's entry that lies outside the working folder is refused.",
        "In the list of `-n`, a leading quote is escaped, so that HTK can read it.",
        "Nothing is written unless every file can be edited.",
    ),
)
