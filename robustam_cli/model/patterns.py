"""HTK's wildcard patterns."""

import re
from collections.abc import Iterable

WILDCARDS = {"*": ".*", "?": "."}


def compile_patterns(patterns: Iterable[str]) -> re.Pattern[str]:
    """An expression whose `fullmatch` accepts what any of `patterns` does; only * and ? are special."""
    return re.compile("|".join(_translate(pattern) for pattern in patterns) or "(?!)", re.DOTALL)


def _translate(pattern: str) -> str:
    first, *rest = ("".join(WILDCARDS.get(c) or re.escape(c) for c in part) for part in pattern.split("*"))
    if not rest:
        return first
    # Atomic groups commit to the first fit of each middle part, so matching never takes exponential time.
    return first + "".join(f"(?>.*?{part})" for part in rest[:-1]) + ".*" + rest[-1]
