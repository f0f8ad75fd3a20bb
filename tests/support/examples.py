"""Finding the examples in a page of the manual."""

import re
from typing import NamedTuple

BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```|(?<=\n\n)((?: {4}[^\n]*\n)+)", re.MULTILINE | re.DOTALL)
PLACEHOLDER = re.compile(r"(?<![\w-])[A-Z]{2,}\b|\$|\.\.\.")


class Example(NamedTuple):
    language: str  # python or shell
    text: str


def runnable_examples(page):
    """Each Python block, and each command of a code block that starts with `robustam` and has no placeholder."""
    found = []
    for language, fenced, indented in BLOCK.findall(page):
        if language == "python":
            found += [] if "..." in fenced else [Example("python", fenced)]
            continue
        for line in re.sub(r"\s*\\\n\s*", " ", fenced or indented).splitlines():
            command = re.sub(r"\s+#.*", "", line).strip().removeprefix("$ ")
            if command.startswith("robustam ") and not PLACEHOLDER.search(command):
                found.append(Example("shell", command))
    return found
