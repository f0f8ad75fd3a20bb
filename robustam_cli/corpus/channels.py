"""How people name the channels of a recording. The code counts them from 0, and users from 1."""

MIXED = -1  # the average of all, chosen on purpose
NAMES = {"a": 0, "l": 0, "left": 0, "b": 1, "r": 1, "right": 1, "mix": MIXED}
CHOICES = "a number from 1, left, right or mix"


def parse_channel(text: str, first: int = 1) -> int | None:
    """None if it names no channel. `first` is the number of the first."""
    name = text.strip().lower().removeprefix("channel").removeprefix("ch").lstrip(" _-")
    if name.isdecimal() and len(name) < 5:
        return int(name) - first if int(name) >= first else None
    return NAMES.get(name)


def format_channel(channel: int) -> str:
    return "mix" if channel == MIXED else f"ch{channel + 1}"
