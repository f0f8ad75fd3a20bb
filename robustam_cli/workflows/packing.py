"""Packing a model with its dictionary."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.text import read_bytes
from robustam_cli.hmm.context import Context
from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.language.io.writing import format_dictionary
from robustam_cli.language.phone_sets import unknown_phone_cure
from robustam_cli.language.words import GARBAGE
from robustam_cli.model.directory import PACKED, save_canonical, save_model
from robustam_cli.model.model import Model
from robustam_cli.model.pack import CARD, DICTIONARY, write_pack


def pack_model(model: Model, dictionaries: Sequence[Path], card: Path | None, output: Path) -> int:
    """Returns the number of words. Nothing of the training data goes in, not even its paths."""
    lexicon = read_dictionary(dictionaries)
    known = {Context.parse(name).phone for name in model.hmms.logical} | set(model.hmms.logical)
    if lacking := [phone for phone in lexicon.phones if phone not in known and phone.lower() != GARBAGE]:
        fault = f"has the phones {listing(lacking)}, which the model lacks."
        raise InputError(f"{fault} {unknown_phone_cure(lacking[0], known)}", *lexicon.place(lacking[0]))
    if outside := [
        s.key for s in model.config.settings if s.key in ("CMEANDIR", "VARSCALEDIR", "VARSCALEFN")
    ]:
        raise InputError(
            f"the model's {outside[0]} names files that a pack cannot hold. Pass its directory on."
        )
    files = _files_of(model.folder) if model.folder else {}
    with tempfile.TemporaryDirectory() as folder:
        save_model(Path(folder), model, binary=True)
        save_canonical(Path(folder), model, model.canonical)
        files |= _files_of(Path(folder))
    files[DICTIONARY] = format_dictionary(lexicon.words).encode("utf-8", "surrogateescape")
    write_pack(output, files | ({CARD: read_bytes(card)} if card else {}))
    return len(lexicon.words)


def _files_of(folder: Path) -> dict[str, bytes]:
    return {name: read_bytes(folder / name) for name in PACKED if (folder / name).is_file()}
