"""`vad` and `segment`: where a stream's utterances and turns lie."""

from pathlib import Path
from typing import Any

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.script import utterance_of, with_channel, write_script
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Label, Utterance
from robustam_cli.online.criteria import Bic
from robustam_cli.online.following import Result
from robustam_cli.online.published_changes import PublishedBic, PublishedTurnFinder
from robustam_cli.online.segment import Segment
from robustam_cli.online.streams import STANDARD_INPUT, Stream, StreamInput, span_figures, write_spans
from robustam_cli.online.turns import TurnFinder
from robustam_cli.workflows.online import StreamRecogniser, Tracking, follow


def find_speech(given: StreamInput, output: Path) -> list[Label]:
    """Write the utterances as labels or RTTM, or as a script of spans if the name ends in .scp."""
    stream, as_script = Stream(given), output.suffix.lower() == ".scp"
    if as_script and given.recording == STANDARD_INPUT:
        raise InputError(
            "a script cannot point into standard input. Name a recording, or write labels.", output
        )
    with stream.stop.on_signals():
        spans = [Label(segment.name, segment.start, segment.end) for segment in stream]
    if as_script:
        write_script(
            output,
            with_channel(
                [_span_of(str(given.recording), span, stream.rate) for span in spans], given.channel
            ),
        )
    else:
        write_spans(output, given.name, [span._replace(name="speech") for span in spans])
    stream.check_ended()
    return spans


def _span_of(recording: str, span: Label, rate: float) -> Utterance:
    first, end = (round((time or 0) * rate / TICKS_PER_SECOND) for time in (span.start, span.end))
    return utterance_of(recording, f"{span.name}.wav", (first, end - 1))


def find_turns(
    given: StreamInput, recogniser: StreamRecogniser | None, tracking: Tracking, output: Path
) -> dict[str, Any]:
    """By PBC with a `recogniser`, and by BIC without. Returns the turns, and the score of each utterance."""
    if recogniser:
        _, stream, follower = recogniser.following(given, tracking)
        step = follower.step
    else:
        stream, threshold = Stream(given), tracking.threshold
        finder = (
            PublishedTurnFinder(PublishedBic(threshold))
            if tracking.as_published
            else TurnFinder(Bic(threshold))
        )

        def step(segment: Segment) -> Result:
            fault = finder.fault_of(segment)
            return Result(segment, attribution=None if fault else finder.place(segment), fault=fault)

    turns: list[Label] = []
    scores, changes = {}, []
    for segment, _, attribution, _ in follow(stream, step, turns):
        scores[segment.name] = attribution and attribution.score
        changes += [segment.name] if attribution and attribution.change else []
    stream.check_used()
    write_spans(output, given.name, turns)
    stream.check_ended()
    spans = [{"voice": turn.name, **span_figures(turn)} for turn in turns]
    counts = {"utterances": stream.tally.utterances, "skipped": len(stream.tally.skipped)}
    return {**counts, "changes": changes, "turns": spans, "scores": scores}
