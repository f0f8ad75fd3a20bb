"""Faults in audio and feature files."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping

from robustam_cli.base.binary import locate, read_content
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.audio import MAPPED
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Utterance
from robustam_cli.features.finding import Finding
from robustam_cli.features.io.parameters import COMPRESSED, SCALE_ROWS, find_header
from robustam_cli.workflows.validation.faults import Fault, Place, Severity, counted

QUIETEST = 64  # from the lowest sample to the highest: 60 dB below full scale
MOST_CLIPPED = 0.005  # of the samples


def glance(utterance: Utterance, is_audio: bool) -> Finding:
    """Whether the file is there and, for features, what its header says."""
    try:
        if is_audio and os.path.isfile(utterance.path):  # noqa: PTH113
            return Finding()
        content = read_content(utterance.path, MAPPED)
        header = find_header(content)
        if header is None or header.is_waveform or header.file_size != len(content):
            return Finding()  # It may be audio. The pass that reads it will say.
        rows = header.rows - SCALE_ROWS * bool(header.code & COMPRESSED)
        frames = locate(utterance.span, rows, "frames", utterance.path)[1]
    except InputError as error:
        return Finding(str(error))
    return Finding(frames=frames, seconds=frames * header.period / TICKS_PER_SECOND)


def file_faults(utterance: Utterance, finding: Finding, place: Place) -> Iterator[Fault]:
    def fault(severity: Severity, kind: str, message: str) -> Fault:
        return Fault(severity, kind, place, message, [utterance])

    name = utterance.path if utterance.span is None else f"{utterance.path} ({utterance.name})"
    if finding.error:
        if not os.path.exists(utterance.path):  # noqa: PTH110
            yield fault(
                Severity.UNUSABLE, "missing", f"{name}: no such file. Restore it, or remove the line."
            )
        else:
            text = finding.error.removeprefix(f"{utterance.path}: ")
            kind = next((kind for kind in ("empty", "truncated") if text.startswith(f"is {kind}")), "damaged")
            yield fault(Severity.UNUSABLE, kind, f"{name}: {text}")
    elif finding.rate is None:
        return
    elif not finding.samples:
        yield fault(Severity.UNUSABLE, "empty", f"{name}: is empty: it holds no samples. Record it again.")
    elif finding.swing < QUIETEST:
        yield fault(
            Severity.WARNING, "silent", f"{name}: is silent. Check its channel and level, or remove it."
        )
    elif finding.at_peak > max(MOST_CLIPPED * finding.samples, 10):
        share = finding.at_peak / finding.samples
        message = (
            f"{name}: is clipped, in {share:.1%} of its samples. Record it at a lower level, or remove it."
        )
        yield fault(Severity.WARNING, "clipped", message)


def rate_faults(
    findings: Mapping[Utterance, Finding], places: Mapping[Utterance, Place], target: float | None
) -> Iterator[Fault]:
    """One for each rate but the commonest, and for any that is too low. `target` is the rate of analysis."""
    rates = Counter(finding.rate for finding in findings.values() if finding.rate and not finding.error)
    for rank, (rate, count) in enumerate(rates.most_common()):
        too_low = target is not None and round(rate) < round(target)
        if not (rank or too_low):
            continue
        own = [utterance for utterance, finding in findings.items() if finding.rate == rate]
        others = ", ".join(f"{n} at {other:.0f} Hz" for other, n in rates.most_common() if other != rate)
        if target is None:
            cure = "Their features will not match: set SAMPLERATE with -C."
        elif too_low:
            cure = f"Raised to {target:.0f} Hz, they lack the top of the band: remove them, or train at their rate."
        else:
            cure = f"All are resampled to {target:.0f} Hz, so nothing need be done."
        message = (
            f"the sample rate is {rate:.0f} Hz in {counted(count, 'utterance')}, such as {own[0].name}"
            + (f"; rates are mixed, with {others}. " if others else ". ")
        )
        yield Fault(Severity.WARNING, "mixed_rates", places[own[0]], message + cure, own)
