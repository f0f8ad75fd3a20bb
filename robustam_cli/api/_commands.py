"""Commands and feature files, from Python."""

import contextlib
import io
import logging
import os
from pathlib import Path
from typing import Any

import click

from robustam_cli.api._inputs import AnyPath
from robustam_cli.base.arrays import Array
from robustam_cli.base.config import read_configs
from robustam_cli.base.errors import InputError
from robustam_cli.commands.main import robustam
from robustam_cli.corpus.io.script import utterance_of
from robustam_cli.features.pipeline import FeaturePipeline


def run(*arguments: object) -> dict[str, Any]:
    """Run a command in this process, and return what it would print last under --json.

    Raises InputError where the command would exit with 1 or 2.
    """
    logger = logging.getLogger("robustam_cli")
    handlers, level = logger.handlers, logger.level
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            report = robustam.main([str(part) for part in arguments], "robustam", standalone_mode=False)
    except click.ClickException as error:
        raise InputError(error.format_message()) from error
    finally:
        logger.handlers = handlers
        logger.setLevel(level)
    return getattr(report, "figures", {})


def read_features(path: AnyPath, config: AnyPath | None = None) -> Array:
    """[frames, dims] float32, from a parameter file or audio, converted as an HTK configuration file says."""
    settings = read_configs([Path(config)] if config else [])
    return FeaturePipeline(settings).read(utterance_of(os.fspath(path))).frames
