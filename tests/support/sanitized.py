"""A pytest plugin that puts the core of `tests/sanitized.sh` in place of the installed one."""

import importlib.util
import os
import sys
from pathlib import Path

NAME = "robustam_cli.kernels._core"

assert NAME not in sys.modules, "the installed core is already loaded"
[library] = Path(os.environ["SANITIZED_CORE"]).resolve().glob("_core*.so")
spec = importlib.util.spec_from_file_location(NAME, library)
sys.modules[NAME] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules[NAME])


def pytest_terminal_summary(terminalreporter):
    from robustam_cli.kernels import core

    assert Path(core.__file__) == library
    terminalreporter.write_line(f"Tested {library}")
