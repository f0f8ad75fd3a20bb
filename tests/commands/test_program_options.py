import os
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

PROGRAMS = Path(sys.executable).parent


def run(*call, **variables):
    environment = os.environ | {"PATH": f"{PROGRAMS}{os.pathsep}{os.environ['PATH']}", **variables}
    return subprocess.run(call, env=environment, capture_output=True, text=True)


def test_help_imports_nothing_heavy():
    result = run(sys.executable, "-X", "importtime", "-m", "robustam_cli", "--help")
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "Start here:" in result.stdout
    assert "click" in imported
    assert not imported & {"numpy", "scipy", "soundfile", "tqdm", "matplotlib", "robustam_cli.kernels"}


def test_the_version_names_the_vector_path_in_use(robustam, vector_path):
    said = robustam.run("--version").stdout
    assert said.startswith(f"robustam {version('robustam')}, vector path {vector_path} ")


def test_the_version_refuses_a_vector_path_that_cannot_run():
    result = run("robustam", "--version", ROBUSTAM_ISA="mmx")
    assert (result.returncode, result.stderr[:30]) == (1, "Error: ROBUSTAM_ISA=mmx cannot")


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize(
    ("words", "offered"),
    [("repo", ["report"]), ("report --tr", ["--trees"]), ("train --criterion p", ["pic"]), ("trian x", [])],
)
def test_bash_completes_commands_options_and_choices(words, offered):
    script = f"""eval "$(robustam --completion bash)"
        COMP_WORDS=(robustam {words}) COMP_CWORD={len(words.split())}
        _robustam_completion robustam
        echo "${{COMPREPLY[@]}}" """
    result = run("bash", "-c", script)
    assert (result.stdout.split(), result.stderr) == (offered, "")
