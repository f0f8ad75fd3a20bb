import subprocess
import sys

import pytest

PROGRAM = """
import atexit, sys
from robustam_cli.base.process import as_program
with as_program():
    atexit.register(print, "tidied")
    print("said", end=" ")
    {}
"""


@pytest.mark.parametrize(
    ("ending", "code", "complaint"),
    [
        ("sys.exit()", 0, ""),
        ("sys.exit(2)", 2, ""),
        ("sys.exit('Bad')", 1, "Bad"),
        ("1 / 0", 1, "ZeroDivision"),
    ],
)
def test_a_quick_ending_keeps_the_exit_code_the_output_and_the_handlers(ending, code, complaint):
    done = subprocess.run([sys.executable, "-Ec", PROGRAM.format(ending)], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (code, "said tidied\n")
    assert complaint in done.stderr
