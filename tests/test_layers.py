"""Control goes down the layers that pyproject.toml lists, as imports do."""

import sys
import threading
import tomllib
from pathlib import Path

from robustam_cli.commands.options import flag
from robustam_cli.corpus.io.mlf import write_entries

from support.every_command import SAMPLES

CONTRACT = tomllib.loads((SAMPLES.parent / "pyproject.toml").read_text())["tool"]["importlinter"][
    "contracts"
][0]
DEPTHS = {name.strip(): depth for depth, layer in enumerate(CONTRACT["layers"]) for name in layer.split(":")}


def depth_of(frame):
    """Like the built-in `map`, the map over threads works for its caller, and is in no layer."""
    package, *inner = frame.f_globals.get("__name__", "").split(".")
    is_ours = package == "robustam_cli" and inner and inner != ["base", "parallel"]
    return DEPTHS.get(inner[0]) if is_ours else None


def upward_calls(work):
    """Each of our functions that was called from a lower layer, with its caller. Printing a value is no call."""
    found = set()

    def watch(frame, event, _):
        if event != "call" or frame.f_code.co_name == "__str__" or (depth := depth_of(frame)) is None:
            return
        caller = frame.f_back
        while caller and depth_of(caller) is None and "importlib" not in caller.f_code.co_filename:
            caller = caller.f_back
        if caller and (depth_of(caller) or 0) > depth:
            found.add(
                tuple(f"{Path(f.f_code.co_filename).stem}.{f.f_code.co_qualname}" for f in (caller, frame))
            )

    threading.setprofile(watch)
    sys.setprofile(watch)
    try:
        work()
    finally:
        sys.setprofile(None)
        threading.setprofile(None)
    return found


def test_a_call_upwards_is_seen(here):
    assert upward_calls(lambda: write_entries("mlf", map(flag, ["a"]))) == {
        ("mlf.write_entries", "options.flag")
    }


def test_training_and_adapted_decoding_never_call_upwards(robustam, here):
    robustam("prepare", SAMPLES / "test", "-o", "data")
    robustam("make-lm", "data", "-o", "lm")
    data = "--data", "data", "--dict", SAMPLES / "dict"
    assert not upward_calls(
        lambda: robustam("train", *data, "--sat", "--max-gaussians", 2, "-j", 1, "-o", "model")
    )
    assert not upward_calls(
        lambda: robustam("decode", "-H", "model", *data, "--lm", "lm", "--adapt", "auto", "-o", "rec")
    )
