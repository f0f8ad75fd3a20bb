import subprocess
import sys
from pathlib import Path

from robustam_cli.commands.main import COMMANDS
from robustam_cli.commands.main import robustam as program
from robustam_cli.commands.manual import format_manual


def test_the_page_is_what_make_docs_writes():
    assert (Path(__file__).parents[2] / "docs/commands.md").read_text() == format_manual(), "Run `make docs`."


def test_the_help_groups_every_command_and_cuts_no_description_short(robustam):
    text = robustam.run("--help").output
    assert text.index("Start here:") < text.index("  textgrids ") < text.index("  align-stats ")
    folder = Path(__file__).parents[2] / "robustam_cli/commands"
    commands = {
        path.stem.replace("_", "-") for path in folder.glob("*.py") if "\n@command(" in path.read_text()
    }
    assert commands <= set(COMMANDS)
    for name in COMMANDS:
        first = program.get_command(None, name).help.partition("\n\n")[0].partition(". ")[0]
        assert "".join(f"{name} {first}".split()) in "".join(text.split())


def test_the_site_builds_with_every_page_and_no_broken_link(tmp_path):
    call = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    result = subprocess.run(call, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "forced alignment" in (tmp_path / "search/search_index.json").read_text().lower()
