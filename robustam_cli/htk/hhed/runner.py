"""Running an HHEd script."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby

from robustam_cli.base.errors import InputError
from robustam_cli.htk.hhed.commands import COMMANDS, grow_trees, plan_tree
from robustam_cli.htk.hhed.script import Edit, read_edits
from robustam_cli.htk.hhed.session import NoItems, Session

log = logging.getLogger(__name__)


def read_script(path: str, refused: dict[str, str]) -> list[Edit]:
    def arguments_of(name: str) -> str:
        if name in refused:
            raise ValueError(f"is not supported ({refused[name]}). Remove it, or use HTK for this call.")
        if name not in COMMANDS:
            raise ValueError("is not an edit command. Run HHEd -Q to list them.")
        return COMMANDS[name].arguments

    return read_edits(path, arguments_of)


def run_script(session: Session, edits: list[Edit], path: str) -> None:
    for threshold, group in groupby(edits, lambda edit: edit.values[0] if edit.name == "TB" else None):
        run, sites = list(group), []
        for edit in run:
            with _blaming(edit, path):
                if threshold is None:
                    COMMANDS[edit.name].run(session, *edit.values)
                else:
                    sites.append(plan_tree(session, *edit.values))
        if sites and threshold is not None:
            with _blaming(run[0], path):
                grow_trees(session, threshold, sites)


@contextmanager
def _blaming(edit: Edit, path: str) -> Iterator[None]:
    try:
        yield
    except NoItems:
        log.warning("%s:%d: %s: its item list fits nothing, so it does nothing.", path, edit.line, edit.name)
    except InputError as error:
        raise InputError(f"{edit.name}: {error}", path, edit.line) from None
