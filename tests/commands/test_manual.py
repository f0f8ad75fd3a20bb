from pathlib import Path

from robustam_cli.commands.manual import format_manual


def test_the_page_is_what_make_docs_writes():
    assert (Path(__file__).parents[2] / "docs/commands.md").read_text() == format_manual(), "Run `make docs`."
