import fcntl
import json
import os
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from robustam_cli.base.console import printable
from robustam_cli.commands.main import robustam as program
from robustam_cli.kernels import core

from support.an4 import An4
from support.own_pipeline import OwnPipeline

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """pytest-xdist cannot send a log that holds the bytes of a legacy encoding."""
    report = yield
    report.sections = [(title, printable(text)) for title, text in report.sections]
    return report


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """No test reads or fills the user's cache of encoded audio."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROBUSTAM_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of real corpora and HTK's outputs, beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "htk-reference").is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("needs the corpora and HTK's outputs in ../shared")
    return folder


@pytest.fixture(scope="session")
def htk():
    """Runs one of HTK's own tools, and returns what it printed."""
    if not os.environ.get("HTK_BIN"):
        pytest.skip("needs HTK_BIN, the folder of HTK's programs")

    def run(tool, *args, cwd=None):
        call = [Path(os.environ["HTK_BIN"]) / tool, *map(str, args)]
        result = subprocess.run(call, cwd=cwd, capture_output=True, text=True, errors="replace")
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    return run


class Program:
    """Runs `robustam` in this process. A traceback fails the test."""

    def run(self, *args):
        return CliRunner().invoke(program, [str(arg) for arg in args], catch_exceptions=False)

    def __call__(self, *args):
        """The figures of a call that must succeed."""
        result = self.run(*args, "--json")
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    def fails(self, *args, code=1):
        """The message of a call that must fail."""
        result = self.run(*args)
        assert result.exit_code == code, result.output
        return result.stderr


@pytest.fixture(scope="session")
def robustam():
    return Program()


@pytest.fixture(scope="session")
def common_folder(tmp_path_factory):
    """One that all of pytest-xdist's workers share."""
    base = tmp_path_factory.getbasetemp()
    return base.parent if "PYTEST_XDIST_WORKER" in os.environ else base


def made_once(corpus, robustam):
    with corpus.folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not corpus.test.exists():
            corpus.make(robustam)
    return corpus


@pytest.fixture(scope="session")
def an4(shared, robustam, common_folder):
    """AN4's features, and HTK's outputs on them. Only read it."""
    return made_once(An4(shared, common_folder / "an4"), robustam)


@pytest.fixture(scope="session")
def own(robustam, common_folder):
    """The same layout, from the project's own samples. Only read it."""
    return made_once(OwnPipeline(common_folder / "own"), robustam)


@pytest.fixture(params=core.vector_paths())
def vector_path(request):
    """Runs a test on each instruction set that this processor has."""
    before = core.vector_path()
    core.use_vector_path(request.param)
    yield request.param
    core.use_vector_path(before)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
