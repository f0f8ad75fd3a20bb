"""A damaged file is read or refused. It never gives a traceback, a warning from NumPy, a hang or a crash.

ROBUSTAM_FUZZ=COUNT tries that many versions of each file, with the count as the seed.
"""

import faulthandler
import json
import os
import subprocess
import sys
from itertools import cycle
from pathlib import Path

import pytest

from support.damage import mutations
from support.oversized import CASES
from support.project import FILES, changed, readers_of, run

COUNT = int(os.environ.get("ROBUSTAM_FUZZ", 20))
HANG = 120  # seconds, for what takes milliseconds


# A script of pairs says where to write, so tests/formats/test_text.py damages it for its reader alone.
@pytest.mark.parametrize("file", [file for file in FILES if file != "pairs.scp"])
def test_a_damaged_file_is_read_or_refused(project, file):
    calls = cycle([*readers_of(file) * 2, f"inspect {file}"])
    for content, call in zip(mutations(Path(file).read_bytes(), COUNT, seed=COUNT), calls, strict=False):
        faulthandler.dump_traceback_later(HANG, exit=True, file=sys.__stderr__)
        try:
            with changed(file, content):
                outcome = run(call)
        finally:
            faulthandler.cancel_dump_traceback_later()
        assert outcome.code == 0 or "out of memory" not in outcome.refusal, (call, content)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory that holds")
def test_huge_sizes_and_deep_nesting_are_refused_within_a_gigabyte():
    result = subprocess.run(
        [sys.executable, "-m", "support.oversized"],
        cwd=Path(__file__).parents[1],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=HANG,
    )
    assert result.returncode == 0, result.stderr
    rows = [json.loads(line) for line in result.stdout.splitlines()]
    assert [name for name, *_ in rows] == list(CASES)
    for name, code, _, message in rows:
        assert code == 1 and "out of memory" not in message, (name, message)
