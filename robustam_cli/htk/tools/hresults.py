import logging
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from robustam_cli.base.errors import InputError, listing
from robustam_cli.corpus.utterance import Label
from robustam_cli.htk.call import Call
from robustam_cli.htk.labels import LabelFinder, file_name
from robustam_cli.htk.standard import LABEL_KEYS, standard
from robustam_cli.htk.table import Flag, Key, Tool, UsageError, ignored, refused, refused_key

if TYPE_CHECKING:
    from robustam_cli.scoring.counts import Counts, Pair

log = logging.getLogger(__name__)


class Scored(NamedTuple):
    reference: str
    name: str
    pairs: "list[Pair]"
    counts: "Counts"


def run(call: Call) -> None:
    from robustam_cli.htk import results_tables as tables
    from robustam_cli.scoring.counts import total

    if min(call.value("d", 1), call.value("m", 1)) < 1:
        raise UsageError("-d and -m need a number above 0.")
    files = _score(call)
    mask = _text(call, "k", "SPEAKERMASK", None)
    speakers = _by_speaker(files, mask) if mask else {}
    matrix = [*tables.confusion_matrix(*_confusions(call, files))] if call.has("p") else []
    heading = tables.Heading(
        call.value("I", call.value("L", "")),
        [file.path for file in call.files],
        call.has("f"),
        bool(mask),
        _text(call, "a", "PHRASELABEL", "SENT"),
        _text(call, "b", "PHONELABEL", "WORD"),
    )
    table = tables.NistTables(heading) if call.has("h") else tables.PlainTables(heading)
    lines = [*table.head()] if call.has("f") else []
    for file in files:
        if call.has("f"):
            lines += table.file(file_name(file.name, "", None), file.counts)
        if call.has("t") and file.counts.errors:
            lines += tables.aligned(file.reference, file.name, file.pairs)
    if len(files) == call.value("m"):
        lines += ["", f"** HResults terminated after {len(files)} files **", ""]
    if not call.has("f"):
        lines += table.head()
    if mask:
        lines += table.speakers(speakers)
    print(*lines, *table.overall(total(file.counts for file in files), matrix), sep="\n")


def _score(call: Call) -> list[Scored]:
    from robustam_cli.scoring.counts import HTK_COSTS, NIST_COSTS, align_words, count_pairs

    finder, words = LabelFinder(call), _normaliser(call)
    costs = NIST_COSTS if _is_on(call, "n", "NISTSCORE") else HTK_COSTS
    files, empty = [], []
    for name, transcript in finder.of_arguments():
        if not transcript.labels:
            empty.append(name)
            continue
        reference = file_name(name, call.value("L"), call.value("X", "lab"))
        said = words(finder.named(reference).labels)
        alternatives = (transcript.labels, *transcript.alternatives)[: call.value("d", 1)]
        alignments = [align_words(said, words(labels), costs) for labels in alternatives]
        scored = [Scored(reference, name, pairs, count_pairs(pairs)) for pairs in alignments]
        files.append(min(scored, key=lambda file: file.counts.errors))
        if len(files) == call.value("m"):
            break
    if empty:
        log.warning("%d hypotheses are empty and, as in HTK, not counted: %s", len(empty), listing(empty))
    if not any(file.counts.words for file in files):
        raise InputError("there are no words to score. Check the hypotheses and the references.")
    return files


def _normaliser(call: Call) -> Callable[[Sequence[Label]], list[str]]:
    from robustam_cli.htk.equivalence import Equivalence, representatives
    from robustam_cli.language.words import APOSTROPHES

    same = Equivalence(
        representatives(call.every("e")),
        call.value("z", "???"),
        strip=_is_on(call, "s", "STRIPCONTEXT"),
        upper=_is_on(call, "c", "IGNORECASE"),
    )
    return lambda labels: [word.translate(APOSTROPHES) for word in same.words(label.name for label in labels)]


def _by_speaker(files: Sequence[Scored], mask: str) -> "dict[str, Counts]":
    from robustam_cli.corpus.io.speakers import assign_speakers
    from robustam_cli.corpus.utterance import Utterance
    from robustam_cli.scoring.counts import count_by_speaker

    utterances = [Utterance(str(index), file.name, file.name) for index, file in enumerate(files)]
    counts = {str(index): file.counts for index, file in enumerate(files)}
    return count_by_speaker(counts, assign_speakers(utterances, None, mask))


def _confusions(call: Call, files: Sequence[Scored]) -> "tuple[list[str], Counter[Pair]]":
    from robustam_cli.base.names import read_names

    names, confusions = read_names(call.arguments[0]), Counter(p for file in files for p in file.pairs)
    if unlisted := sorted({name for pair in confusions for name in pair if name} - set(names)):
        raise InputError(f"lacks {listing(unlisted)}. For -p it must list every label.", call.arguments[0])
    return names, confusions


def _is_on(call: Call, letter: str, key: str) -> bool:
    return call.has(letter) or call.config.flag(key, False, call.module)


def _text(call: Call, letter: str, key: str, default: str | None) -> str:
    return call.value(letter, call.config.text(key, default, call.module))


TOOL = Tool(
    "HResults",
    "Score hypotheses against references.",
    "labelList recFiles...",
    run,
    flags=(
        Flag("a", "s", "Title in place of `SENT`"),
        Flag("b", "s", "Title in place of `WORD`"),
        Flag("c", "", "Ignore case"),
        Flag("d", "i", "Score the best of this many alternatives"),
        Flag("e", "s s", "Count the second label as the first, or drop it if the first is `???`; repeatable"),
        Flag("f", "", "Give the results of each file"),
        Flag("h", "", "Lay the tables out as NIST does"),
        Flag("k", "s", "Give the results of each speaker, whom this mask finds"),
        Flag("m", "i", "Stop after this many files"),
        Flag("n", "", "Align with NIST's costs"),
        Flag("p", "", "Print a confusion matrix"),
        Flag("s", "", "Strip contexts"),
        Flag("t", "", "Print the alignment of each file that has an error"),
        Flag("z", "s", "Name in place of `???`"),
        *standard("GILX"),
        ignored("u", "f", "Time unit for word spotting"),
        refused("g", "Hypotheses in another format than the references"),
        refused("w", "Word spotting"),
    ),
    keys=(
        *LABEL_KEYS,
        Key("HRESULTS:IGNORECASE", "As `-c`"),
        Key("HRESULTS:NISTSCORE", "As `-n`"),
        Key("HRESULTS:PHONELABEL", "As `-b`"),
        Key("HRESULTS:PHRASELABEL", "As `-a`"),
        Key("HRESULTS:SPEAKERMASK", "As `-k`"),
        Key("HRESULTS:STRIPCONTEXT", "As `-s`"),
        refused_key("HRESULTS:REFLEVEL", "Scoring a higher level; use `TRANSLEV`", "0"),
        refused_key("HRESULTS:TESTLEVEL", "Scoring a higher level; use `TRANSLEV`", "0"),
    ),
    notes=(
        "Curly apostrophes count as straight.",
        "As in HTK, an empty hypothesis is not counted, but here it gets a warning. `robustam score` counts it.",
        "A speaker mask that does not match a file is an error, and so is a test with no words.",
        "The label list is read only for `-p`.",
    ),
)
