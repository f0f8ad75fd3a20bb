from pathlib import Path

from robustam_cli.htk.manual import format_manual
from robustam_cli.htk.registry import TOOLS, load_tool


def test_the_page_is_what_make_docs_writes():
    assert (Path(__file__).parents[2] / "docs/htk.md").read_text() == format_manual()


def test_the_first_table_has_each_tool_with_its_differences():
    table = format_manual().split("\n\n|")[1].split("\n\n")[0].splitlines()[2:]
    for row, tool in zip(table, map(load_tool, TOOLS), strict=True):
        assert row.startswith(f"| [{tool.name}]")
        assert "." in tool.name or all(note.replace("|", "\\|") in row for note in tool.notes)
