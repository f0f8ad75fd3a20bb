"""A classic pipeline and the reference calls, unchanged, with our launchers first on PATH."""

import os
import re
import subprocess

import pytest
import soundfile

from robustam_cli.htk.install import install_launchers
from robustam_cli.htk.registry import TOOLS

HTK_ERROR_RATE = 8.0  # of train.sh on AN4


def run_script(shared, folder, tools, *call):
    """`tools` are ours, and the others HTK's."""
    install_launchers(folder / "bin", tools)
    path = [folder / "bin", *([os.environ["HTK_BIN"]] if tools != TOOLS else []), os.environ["PATH"]]
    environment = {
        **os.environ,
        "PATH": os.pathsep.join(map(str, path)),
        "PIPE": str(shared / "htk-pipeline"),
    }
    result = subprocess.run(["bash", *call], cwd=folder, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def error_rate(results):
    return 100 - float(re.search(r"Acc=(\S+)", results)[1])


@pytest.fixture(scope="module")
def train(shared, tmp_path_factory):
    """Runs train.sh on AN4, and returns its word error rate."""
    wavs, pipeline = tmp_path_factory.mktemp("wav"), shared / "htk-pipeline"
    for path in (shared / "corpora/an4/wav").rglob("*.flac"):
        soundfile.write(wavs / f"{path.stem}.wav", *soundfile.read(path, dtype="int16"))
    call = pipeline / "train.sh", pipeline / "an4", wavs, "work"
    return lambda folder, tools: error_rate(run_script(shared, folder, tools, *call))


def test_our_tools_alone_end_within_a_point_of_htk(train, tmp_path):
    assert train(tmp_path, TOOLS) == pytest.approx(HTK_ERROR_RATE, abs=1)


@pytest.mark.parametrize(
    "tools",
    [["HERest"], ["HHEd"], [tool for tool in TOOLS if tool != "HVite"]],
    ids=["our HERest", "our HHEd", "HTK's HVite"],
)
def test_a_mixed_pipeline_ends_within_a_point_of_htk(htk, train, tmp_path, tools):
    assert train(tmp_path, tools) == pytest.approx(HTK_ERROR_RATE, abs=1)


def test_the_reference_calls_write_htks_files_and_scores(shared, an4, tmp_path):
    an4.work_in(tmp_path, without=("single", "adapted"))
    run_script(shared, tmp_path, TOOLS, an4.reference / "calls.sh")
    for folder in ("single", "adapted"):
        mine, theirs = (
            {p.relative_to(root) for p in (root / folder).rglob("*")} for root in (tmp_path, an4.reference)
        )
        assert mine == theirs
    for name in ("single/words", "adapted/MLLRMEAN", "adapted/CMLLR"):
        mine, theirs = (
            error_rate((root / f"{name}.results").read_text()) for root in (tmp_path, an4.reference)
        )
        assert mine == pytest.approx(theirs, abs=0.3)
