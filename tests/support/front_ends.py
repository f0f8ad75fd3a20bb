"""Calling our front ends as a script would."""

from click.testing import CliRunner

from robustam_cli.commands.main import robustam


def _invoke(tool, args):
    return CliRunner().invoke(robustam, ["htk", tool, *map(str, args)], catch_exceptions=False)


def ours(tool, *args):
    """What a call that must succeed prints."""
    result = _invoke(tool, args)
    assert result.exit_code == 0, result.output
    return result.stdout


def ours_fails(tool, *args, code=1):
    """The message of a call that must fail."""
    result = _invoke(tool, args)
    assert result.exit_code == code, result.output
    return result.stderr
