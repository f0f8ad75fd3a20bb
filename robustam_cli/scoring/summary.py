"""Scores as text for people and as figures for programs."""

from collections.abc import Mapping
from typing import Any

from robustam_cli.scoring.counts import Counts, count_by_speaker
from robustam_cli.scoring.evaluation import Evaluation
from robustam_cli.scoring.significance import Comparison, compare, wer_interval


def summarise(
    evaluation: Evaluation, speakers: Mapping[str, str], other: Evaluation | None
) -> tuple[str, dict[str, Any]]:
    """The score, by speaker too if any are given, and its difference from `other`."""
    interval = wer_interval(evaluation.counts)
    parts, figures = [describe(evaluation, interval)], evaluation.figures() | {"interval": interval}
    if speakers:
        by_speaker = count_by_speaker(evaluation.counts, speakers)
        parts.insert(0, speaker_table(by_speaker))
        figures["speakers"] = {speaker: counts.figures() for speaker, counts in by_speaker.items()}
    if other:
        comparison = compare(evaluation.counts, other.counts)
        parts.append(describe_comparison(comparison, other))
        figures["against"] = other.figures() | comparison._asdict() | {"significant": comparison.significant}
    return "\n\n".join(parts), figures


def speaker_table(speakers: Mapping[str, Counts]) -> str:
    rows: list[tuple[str, ...]] = [("speaker", "sentences", "words", "sub", "del", "ins", "WER %")]
    for speaker, c in speakers.items():
        numbers = map(str, (c.sentences, c.words, c.substitutions, c.deletions, c.insertions))
        rows.append((speaker, *numbers, "-" if c.wer is None else f"{c.wer:.2f}"))
    width = max(len(row[0]) for row in rows)
    return "\n".join(row[0].ljust(width) + "".join(cell.rjust(10) for cell in row[1:]) for row in rows)


def describe(evaluation: Evaluation, interval: tuple[float, float]) -> str:
    c = evaluation.total
    text = (
        f"WER {c.wer:.2f}% (95% interval {interval[0]:.2f} to {interval[1]:.2f})\n"
        f"{c.words} words: {c.correct} correct, {c.substitutions} substitutions, {c.deletions} deletions, "
        f"{c.insertions} insertions; {c.sentence_errors} of {c.sentences} sentences have an error"
    )
    if evaluation.missing:
        text += (
            f"\n{len(evaluation.missing)} references have no hypothesis and are not scored; "
            f"as deletions they would make the WER {evaluation.wer_with_missing:.2f}%"
        )
    return text


def describe_comparison(comparison: Comparison, other: Evaluation) -> str:
    low, high = comparison.interval
    return (
        f"Against {other.path} (WER {other.total.wer:.2f}%): {comparison.difference:+.2f} points "
        f"(95% interval {low:+.2f} to {high:+.2f}), p = {comparison.p_value:.4f}, "
        + ("significant" if comparison.significant else "not significant")
    )
