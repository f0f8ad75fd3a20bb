"""HTK's wildcard patterns."""

import re
from collections.abc import Iterable

WILDCARDS = {"*": ".*", "?": "."}


def compile_patterns(patterns: Iterable[str]) -> re.Pattern[str]:
    """An expression whose `fullmatch` accepts what any of `patterns` does; only * and ? are special."""
    return re.compile("|".join(translate(pattern) for pattern in patterns) or "(?!)", re.DOTALL)


def translate(pattern: str, wildcards: dict[str, str] = WILDCARDS) -> str:
    """One pattern as a regular expression, in which each * takes as little as it can."""
    first, *rest = ("".join(wildcards.get(c) or re.escape(c) for c in part) for part in pattern.split("*"))
    if not rest:
        return first
    # Atomic groups commit to the first fit of each middle part, so matching never takes exponential time.
    return first + "".join(f"(?>.*?{part})" for part in rest[:-1]) + ".*" + rest[-1]
