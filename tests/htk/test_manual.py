from pathlib import Path

from robustam_cli.htk.manual import format_manual


def test_the_page_is_what_make_docs_writes():
    assert (Path(__file__).parents[2] / "docs/htk.md").read_text() == format_manual()
