"""--shard I/N."""

import re
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from robustam_cli.passes.shards import Shard, Whole


def needs_whole(parameters: dict[str, Any]) -> "Whole":
    from robustam_cli.passes.shards import Whole

    return Whole(
        speakers=bool(parameters.get("adapt") or parameters.get("per_speaker")),
        recordings=parameters.get("format") in ("textgrid", "ctm") and parameters.get("relative") is False,
    )


def _parse(ctx: click.Context, param: click.Parameter, value: str | None) -> "Shard | None":
    if value is None:
        return None
    found = re.fullmatch(r"([0-9]{1,6})/([0-9]{1,6})", value)
    if not (found and 1 <= int(found[1]) <= int(found[2])):
        raise click.BadParameter(f"write I/N, with I from 1 to N, not {value!r}.")

    from robustam_cli.passes.shards import Shard

    return Shard(int(found[1]), int(found[2]))


def settled(values: dict[str, Any]) -> "Shard | None":
    """The shard that a command's options ask for."""
    given = values.get("shard")
    return given and given._replace(whole=needs_whole(values))


shard = click.option(
    "--shard", metavar="I/N", callback=_parse, help="Work on part I of N, cut to equal numbers of frames."
)
