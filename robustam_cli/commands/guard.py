"""The checks on a command's outputs, which come before any work. The type of an option says what it names."""

from pathlib import Path

import click

from robustam_cli.base.errors import InputError
from robustam_cli.commands.options import NEW_FILE, NEW_MODEL

DATA_FILES = ("audio.scp", "words.mlf", "utt2spk", "feats.scp", "config")


def check_outputs(context: click.Context) -> None:
    values = [(option, context.params.get(str(option.name))) for option in context.command.params]
    paths = [
        (option, path)
        for option, value in values
        for path in (value if isinstance(value, tuple) else [value])
        if isinstance(path, Path)
    ]
    if not any(option.type in (NEW_FILE, NEW_MODEL) for option, _ in paths):
        return
    from robustam_cli.model.directory import FILES, check_destination

    inside = {"model": (*FILES, "tuning"), "data": DATA_FILES}
    read = [
        path / file
        for o, path in paths
        if o.type is not NEW_FILE
        for file in ("", *inside.get(str(o.name), ()))
    ]
    read += [path.parent / "tuning" for option, path in paths if option.name == "model"]
    written: list[Path] = []
    for option, output in paths:
        if option.type is NEW_MODEL:
            check_destination(output)
        elif option.type is NEW_FILE:
            stored = output.is_file() or (output / "hmmdefs").is_file()
            if stored and any(path.exists() and path.samefile(output) for path in read):
                raise InputError("is also an input, which would be lost. Choose another output.", output)
            if output.resolve() in written and not output.is_char_device():
                raise InputError("is named for two outputs. Give each its own.", output)
            written.append(output.resolve())
