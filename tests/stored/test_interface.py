"""Scripts written against a release keep working. interface.json is what `describe` printed for that release."""

import json
from pathlib import Path

import click
from click.testing import CliRunner

from robustam_cli.commands.main import COMMANDS, robustam
from robustam_cli.htk.registry import TOOLS, load_tool

from support.every_command import CALLS, SAMPLES, key_paths, lay_out

RELEASED = Path(__file__).parent / "version-1/interface.json"


def ways_to_call(name):
    ways = set()
    for option in robustam.get_command(None, name).params:
        for spelling in option.opts if isinstance(option, click.Option) else ["ARGUMENT"]:
            takes = "alone" if getattr(option, "is_flag", False) else "VALUE"
            ways |= {f"{spelling} {value}" for value in getattr(option.type, "choices", [takes])}
            ways |= {f"{spelling} repeated"} if option.multiple or option.nargs < 0 else set()
            ways |= set() if option.required else {f"{spelling} left out"}
    return ways


def options():
    tools = {name: {flag.letter for flag in load_tool(name).flags} for name in TOOLS}
    return {name: ways_to_call(name) for name in COMMANDS} | tools


def json_keys(work):
    lay_out(work)
    found = {}
    prepared = [f"prepare {SAMPLES}/test -o train", f"prepare {SAMPLES}/test/voice_f3 -o test"]
    for call in prepared + [call for call in CALLS if not call.startswith("htk") and "--shards" not in call]:
        result = CliRunner().invoke(robustam, [*call.split(), "--json"], catch_exceptions=False)
        assert result.exit_code == 0, f"{call}\n{result.output}"
        found.setdefault(call.split()[0], set()).update(
            *map(key_paths, map(json.loads, result.stdout.splitlines()))
        )
    return found


def describe(work):
    return json.dumps({"options": options(), "keys": json_keys(work)}, default=sorted)


def lost(part, present):
    released = json.loads(RELEASED.read_text())[part]
    return {name: gone for name, had in released.items() if (gone := set(had) - present.get(name, set()))}


def test_every_released_option_is_still_taken():
    assert not lost("options", options())


def test_every_released_key_is_still_printed(here):
    assert not lost("keys", json_keys(here))
