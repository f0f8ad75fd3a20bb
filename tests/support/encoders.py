"""Encoders for tests: tiny ones with random weights, and the smallest real one."""

from functools import cache
from pathlib import Path

import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.features.encoders.checkpoint import find_checkpoint

MINIATURES = Path(__file__).parents[1] / "features" / "encoders"
SMALLEST = "openai/whisper-tiny"


def on_hub():
    """The name of the smallest real encoder, which is downloaded now."""
    if fault := _fault():
        pytest.skip(f"needs the Hugging Face hub: {fault}")
    return SMALLEST


@cache
def _fault():
    try:
        _ = find_checkpoint(SMALLEST).weight_files
    except InputError as error:
        return str(error)
    return None
