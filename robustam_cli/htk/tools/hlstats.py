from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from robustam_cli.base.output import write_text
from robustam_cli.htk.call import Call
from robustam_cli.htk.labels import LabelFinder, speller
from robustam_cli.htk.standard import LABEL_KEYS, refused_filters, standard
from robustam_cli.htk.table import Flag, Key, Tool, UsageError, ignored

if TYPE_CHECKING:
    from robustam_cli.htk.networks.label_statistics import LabelStatistics

TICKS_PER_MILLISECOND = 10_000


def run(call: Call) -> None:
    from robustam_cli.hmm.io.hmmlist import read_hmm_list
    from robustam_cli.htk.networks.label_statistics import count_labels

    first, last = call.values("s", ("!ENTER", "!EXIT"))
    if first == last:
        raise UsageError("-s needs two different labels.")
    models = read_hmm_list(call.arguments[0])
    transcripts = (transcript.labels for _, transcript in LabelFinder(call).of_arguments())
    statistics = count_labels(transcripts, models, first, last)
    counts = dict(zip(statistics.names, statistics.counts.tolist(), strict=True))
    if call.has("b"):
        _write_bigram(call, statistics)
    if call.has("l"):
        spell = speller(call.config)
        write_text(call.value("l"), "".join(f"{spell(name)}\n" for name, count in counts.items() if count))
    if call.has("d"):
        print(*_durations(counts, statistics.durations), sep="\n")
    if call.has("c") or call.has("p"):
        print(*_rare_models(counts, models, call.value("c"), call.value("p")), sep="\n")


def _write_bigram(call: Call, statistics: "LabelStatistics") -> None:
    from robustam_cli.htk.networks.bigram_matrix import write_matrix
    from robustam_cli.htk.networks.label_statistics import backoff_bigram, matrix_bigram
    from robustam_cli.language.io.arpa import write_arpa

    if call.has("o"):
        discount = call.config.number("DISCOUNT", 0.5, call.module)
        if not 0 <= discount <= 1:
            raise call.config.error("DISCOUNT", "is out of range. Choose a value from 0 to 1.", call.module)
        model = backoff_bigram(statistics, call.value("u", 1.0), call.value("t", 0), discount)
        if not call.config.flag("RAWMITFORMAT", False):
            model = replace(model, vocabulary=tuple(map(speller(call.config), model.vocabulary)))
        write_arpa(call.value("b"), model)
    elif 0 <= call.value("f", 0.0) * len(statistics.names) <= 1:
        write_matrix(call.value("b"), statistics.names, matrix_bigram(statistics, call.value("f", 0.0)))
    else:
        raise UsageError(f"-f must be from 0 to 1/{len(statistics.names)}, so that each row can sum to 1.")


def _durations(counts: Mapping[str, int], durations: Mapping[str, list[int]]) -> Iterator[str]:
    yield "\nDuration Statistics:\n       Label   Count  AveDur  MinDur  MaxDur"
    for name, count in counts.items():
        ticks = durations.get(name)
        figures = (sum(ticks) / len(ticks), min(ticks), max(ticks)) if ticks else ()
        yield f"{name:>12}{count:8}" + "".join(f"{figure / TICKS_PER_MILLISECOND:8.1f}" for figure in figures)
    yield ""


def _rare_models(
    counts: Mapping[str, int], models: Mapping[str, str], most_logical: int | None, most_physical: int | None
) -> Iterator[str]:
    physical = Counter({name: 0 for name in counts if name not in models})
    for name, model in models.items():
        physical[model] += counts[name]
    if most_logical is not None:
        yield "\nLogical Model Counts:\n       Label   LCount   PCount"
        for name in _at_most(counts, most_logical):
            yield f"{name:>12} {counts[name]:8} {physical[models.get(name, name)]:8}"
    if most_physical is not None:
        yield "\nPhysical Model Counts:\n       Label   PCount"
        yield from (f"{name:>12} {physical[name]:8}" for name in _at_most(physical, most_physical))
    yield ""


def _at_most(counts: Mapping[str, int], most: int) -> list[str]:
    return sorted((name for name in counts if counts[name] <= most), key=counts.__getitem__)


TOOL = Tool(
    "HLStats",
    "Count labels, and estimate bigrams from them.",
    "hmmList labFiles...",
    run,
    writes=("-b", "-l"),
    flags=(
        Flag("b", "s", "Write a bigram: a matrix, unless `-o` is given"),
        Flag("c", "i", "List the logical models that occur at most this often"),
        Flag("d", "", "Print durations"),
        Flag("f", "f", "Least probability in the matrix (default 0)"),
        Flag("l", "s", "List the labels that occur"),
        Flag("o", "", "Make a back-off bigram in the ARPA format"),
        Flag("p", "i", "List the physical models that occur at most this often"),
        Flag("s", "s s", "Labels that start and end a sentence (default `!ENTER !EXIT`)"),
        Flag("t", "i", "Keep the pairs that occur more often than this (default 0)"),
        Flag("u", "f", "Least count of a unigram (default 1)"),
        *standard("GIX"),
        ignored("h", "i", "Size of the hash table"),
    ),
    keys=(
        *refused_filters("HMMLIST", "HLANGMODO"),
        *LABEL_KEYS,
        Key("HLSTATS:DISCOUNT", "What each pair's count loses in a back-off bigram (default 0.5)"),
        Key("HLM:RAWMITFORMAT", "Write words without escapes"),
    ),
    notes=(
        "A back-off bigram has six decimals, not four, and a weight for every word.",
        "Models with equal counts are listed in another order.",
    ),
)
