"""Why a dictionary's phone is not among a model's. Neither case nor a digit is ever guessed to mean nothing."""

from collections.abc import Collection

from robustam_cli.base.errors import nearest
from robustam_cli.language.words import GARBAGE

STRESS_DIGITS = "012"


def unknown_phone_cure(phone: str, known: Collection[str]) -> str:
    """What to do about a phone that is not `known`."""
    if phone.lower() == GARBAGE:
        return "That is spoken noise, for which only `align` needs no model. Train with such words, or leave them out."
    unstressed = _unstressed(phone)
    alike = [other for other in sorted(known) if _unstressed(other).lower() == unstressed.lower()]
    if not alike:
        return f"Use the dictionary that the model was trained with.{nearest(phone, known)}"
    other = min(alike, key=lambda other: (_unstressed(other) != unstressed, other.lower() != phone.lower()))
    cures = []
    if other.lower() != phone.lower():
        bare = other == _unstressed(other)
        cures.append("remove the stress digits from" if bare else "give the model's stress digits to")
    if _unstressed(other) != unstressed:
        cures.append("change the case of")
    cure = " and ".join(cures)
    return f'The model has "{other}" for "{phone}". If they are one sound, {cure} the dictionary\'s phones.'


def _unstressed(phone: str) -> str:
    return phone[:-1] if len(phone) > 1 and phone[-1] in STRESS_DIGITS else phone
