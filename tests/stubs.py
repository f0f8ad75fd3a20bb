"""Prints the type stubs of the compiled core, for `make stubs` to store and `make lint` to compare."""

import re

from nanobind.stubgen import StubGen

from robustam_cli.kernels import core

stubs = StubGen(core)
stubs.put(core)
text = stubs.get()
# mypy ignores an array's shape and layout, and they would make the file four times as long.
text = re.sub(r"Annotated\[(NDArray\[[\w.]+\]), dict\(.*?\)\]", r"\1", text)
text = re.sub(r"from typing import Annotated\n|Annotated, ", "", text)
assert not re.search(r"\barg\d*:", text), "a binding has an argument with no name"
print("# Written by `make stubs`, from the bindings.", text, sep="\n")
