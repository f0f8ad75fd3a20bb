"""Can the tests fail? Plants each fault of faults.toml in a copy of the project, and runs that method's tests.

python tests/planted/plant.py [WORD...]    only the faults whose title or file has one of these words
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
import venv
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
COPIED = ("robustam_cli", "tests", "recipes", "data_samples")
PATIENCE = 900  # seconds; a fault may keep a loop from ending


class Fault(NamedTuple):
    title: str
    file: str
    right: str
    wrong: str
    tests: tuple[str, ...]

    def planted_in(self, source: str) -> str:
        if (found := source.count(self.right)) != 1:
            raise ValueError(
                f"{self.file} has `{self.right}` {found} times. Update tests/planted/faults.toml."
            )
        return source.replace(self.right, self.wrong)


def listed_faults() -> list[Fault]:
    methods = tomllib.loads(Path(__file__).with_name("faults.toml").read_text(encoding="utf-8"))
    return [
        Fault(f"{method}: {title}", f"robustam_cli/{file}", right, wrong, tuple(entry["tests"]))
        for method, entry in methods.items()
        for title, file, right, wrong in entry["faults"]
    ]


class Copy:
    """The project, with an interpreter that imports it in place of the checkout."""

    def __init__(self, folder: Path) -> None:
        from robustam_cli.kernels import core

        self.root, self._python = folder / "project", folder / "venv/bin/python"
        for name in COPIED:
            shutil.copytree(ROOT / name, self.root / name, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", self.root)
        shutil.copy(core.__file__, self.root / "robustam_cli/kernels")
        (folder / "shared").symlink_to(ROOT.parent / "shared")
        venv.create(folder / "venv", symlinks=True)
        packages = next(folder.glob("venv/lib/*/site-packages"))
        (packages / "copy.pth").write_text(f"{self.root}\n{sysconfig.get_path('purelib')}\n")

    def first_failure(self, tests: tuple[str, ...]) -> str | None:
        call = [self._python, "-m", "pytest", "-xq", "--tb=no", "-p", "no:cacheprovider"]
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        try:
            run = subprocess.run(
                [*call, *(f"tests/{name}" for name in tests)],
                cwd=self.root,
                env=environment | {"COLUMNS": "250"},
                capture_output=True,
                text=True,
                timeout=PATIENCE,
            )
        except subprocess.TimeoutExpired:
            return "the tests never ended"
        failed = re.search(r"^(?:FAILED|ERROR) (.*)", run.stdout, re.MULTILINE)
        if run.returncode != bool(failed):
            sys.exit(f"The tests could not run:\n{run.stdout}{run.stderr}")
        return failed[1] if failed else None

    def catcher_of(self, fault: Fault) -> str | None:
        source = (self.root / fault.file).read_text(encoding="utf-8")
        self._write(fault.file, fault.planted_in(source))
        try:
            return self.first_failure(fault.tests)
        finally:
            self._write(fault.file, source)

    def _write(self, file: str, source: str) -> None:
        """Python would take two versions of one size and one second for the same."""
        path = self.root / file
        path.write_text(source, encoding="utf-8")
        for compiled in path.parent.glob(f"__pycache__/{path.stem}.*"):
            compiled.unlink()


def main(words: list[str]) -> None:
    faults = [f for f in listed_faults() if not words or any(w in f"{f.title} {f.file}" for w in words)]
    if not faults:
        sys.exit("No fault has any of these words.")
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        copy = Copy(Path(folder))
        if failure := copy.first_failure(tuple({name: None for fault in faults for name in fault.tests})):
            sys.exit(f"A test fails with no fault planted: {failure}")
        for fault in faults:
            catcher = copy.catcher_of(fault)
            missed += not catcher
            print(
                f"caught  {fault.title}\n        {catcher}" if catcher else f"MISSED  {fault.title}",
                flush=True,
            )
    print(f"{len(faults) - missed} of {len(faults)} faults were caught.")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main(sys.argv[1:])
