"""Calling our front ends as a script would."""

import re
from pathlib import Path

from click.testing import CliRunner

from robustam_cli.commands.main import robustam

from support.damage import damaged_copies


def _invoke(tool, args):
    return CliRunner().invoke(robustam, ["htk", tool, *map(str, args)], catch_exceptions=False)


def ours(tool, *args):
    """What a call that must succeed prints."""
    result = _invoke(tool, args)
    assert result.exit_code == 0, result.output
    return result.stdout


def ours_warns(tool, *args):
    """The warnings of a call that must succeed."""
    result = _invoke(tool, args)
    assert result.exit_code == 0, result.output
    return result.stderr


def ours_fails(tool, *args, code=1):
    """The message of a call that must fail."""
    result = _invoke(tool, args)
    assert result.exit_code == code, result.output
    return result.stderr


def undated(text):
    return re.sub(r"\w{3} \w{3} .. ..:..:.. \d{4}", "DATE", text)


def assert_same_as_htk(htk, tool, *args, outputs=()):
    """Both print the same, but for dates, and write the same bytes. Run it in a folder of the test's own."""
    results = []
    for run in (htk, ours):
        results.append([undated(run(tool, *args)), *(Path(output).read_bytes() for output in outputs)])
        for output in outputs:
            Path(output).unlink()
    assert results[1] == results[0]


def refusals(tool, sample, arguments, count=60):
    """How many damaged copies of `sample` a tool refuses. None in `arguments` stands for the copy."""
    codes = [
        _invoke(tool, [copy if argument is None else argument for argument in arguments]).exit_code
        for copy in damaged_copies(sample, count)
    ]
    assert set(codes) <= {0, 1}
    return sum(codes)
