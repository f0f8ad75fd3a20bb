"""The section on results: the error rate, by speaker too, and the commonest confusions."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from robustam_cli.report.markup import Content, Html, bar, note, table, tag
from robustam_cli.scoring.counts import Counts, count_by_speaker
from robustam_cli.scoring.evaluation import Evaluation
from robustam_cli.scoring.significance import wer_interval
from robustam_cli.scoring.summary import describe

COMMONEST = 10
KINDS = ("Substitutions", "Deletions", "Insertions")


class Results(NamedTuple):
    evaluation: Evaluation
    speakers: Mapping[str, str]  # of each utterance; empty if unknown


def results_section(results: Results | None) -> Content:
    if results is None:
        example = tag("code", "--results test.rec --data data/test")
        return note("To see the errors of each speaker and the commonest confusions, add ", example, ".")
    evaluation, speakers = results
    lines = describe(evaluation, wer_interval(evaluation.counts)).split("\n")
    return [
        note(tag("code", str(evaluation.path)), f": {'. '.join(lines)}."),
        tag("h3", "By speaker, worst first"),
        _speakers(count_by_speaker(evaluation.counts, speakers))
        if speakers
        else note("Name the speakers with ", tag("code", "--speakers"), " to see this."),
        _confusions(evaluation),
    ]


def _speakers(speakers: Mapping[str, Counts]) -> Html:
    worst = max(counts.wer or 0 for counts in speakers.values()) or 1

    def row(speaker: str) -> list[Content]:
        counts = speakers[speaker]
        errors = counts.substitutions, counts.deletions, counts.insertions
        cells = [speaker, *(f"{count:,}" for count in (counts.sentences, counts.words, *errors))]
        if counts.wer is None:
            return [*cells, "no words"]
        return [*cells, bar(f"{counts.wer:.1f}", *(100 * count / counts.words / worst for count in errors))]

    order = sorted(speakers, key=lambda speaker: -(speakers[speaker].wer or 0))
    return tag("div.speakers", table(["Speaker", "Utterances", "Words", *KINDS, "WER %"], map(row, order)))


def _confusions(evaluation: Evaluation) -> Html:
    substituted: Counter[tuple[str, ...]] = Counter()
    deleted, inserted = substituted.copy(), substituted.copy()
    for (said, heard), count in evaluation.confusions().items():
        kind = inserted if said is None else deleted if heard is None else substituted
        kind[tuple(word for word in (said, heard) if word is not None)] = count
    return tag(
        "div.columns.confusions",
        _commonest("substitutions", ["Said", "Heard"], substituted),
        _commonest("deletions", ["Said"], deleted),
        _commonest("insertions", ["Heard"], inserted),
    )


def _commonest(kind: str, headings: Sequence[str], errors: Counter[tuple[str, ...]]) -> Html:
    first = sorted(errors, key=lambda words: (-errors[words], words))[:COMMONEST]
    rows = [[*words, f"{errors[words]:,}"] for words in first]
    listed = table([*headings, "Times"], rows, len(headings)) if rows else note("None.")
    return tag("div", tag("h3", f"Commonest {kind}"), listed)
