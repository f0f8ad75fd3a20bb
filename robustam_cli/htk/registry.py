"""The tools, in the order of a pipeline."""

import importlib

from robustam_cli.base.errors import nearest
from robustam_cli.htk.table import Tool, UsageError

# Each lives in tools/, in the module of its name in lower case.
TOOLS = (
    "HCopy",
    "HList",
    "HLEd",
    "HDMan",
    "HParse",
    "HLStats",
    "HBuild",
    "HSGen",
    "HCompV",
    "HInit",
    "HRest",
    "HERest",
    "HMMIRest",
    "HHEd",
    "HVite",
    "HDecode",
    "HDecode.mod",
    "HLRescore",
    "HResults",
)


def load_tool(name: str) -> Tool:
    if name not in TOOLS:
        raise UsageError(
            f"there is no front end for {name!r}.{nearest(name, TOOLS)} We have {', '.join(TOOLS)}."
        )
    return importlib.import_module(f"robustam_cli.htk.tools.{name.lower().replace('.', '_')}").TOOL
