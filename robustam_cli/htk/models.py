"""Where HTK's tools find a model (-H -d -x), and where they put it (-M -o -B)."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from robustam_cli.base.errors import InputError
from robustam_cli.base.output import write_folder
from robustam_cli.base.protection import Files, allow_update
from robustam_cli.base.text import composed
from robustam_cli.corpus.io.script import is_file
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.hmmlist import read_hmm_list
from robustam_cli.hmm.io.mmf_byte_order import in_other_order
from robustam_cli.hmm.io.mmf_parser import Parser
from robustam_cli.hmm.io.mmf_reader import assemble, read_definitions
from robustam_cli.htk.call import Call
from robustam_cli.htk.labels import named_after
from robustam_cli.htk.mmf_files import SPARE_FILE, format_files, read_own_file

log = logging.getLogger(__name__)


class ModelFiles:
    """Loads the MMFs of -H and any HMM in a file of its own, and saves each macro where it came from."""

    def __init__(self, call: Call, keeps_unused: bool = True, is_prototype: bool = False) -> None:
        self._call = call
        self._mmfs = call.paths("H")
        self._defined = read_definitions(self._mmfs, is_prototype, call.paths("J"))
        self._source = self._defined if keeps_unused else None
        self._own_files: dict[Path, Path] = {}  # each, and the name that it is written under

    def load(self, hmm_list: str, physical_only: bool = False) -> HmmSet:
        listed = read_hmm_list(hmm_list)
        if physical_only:
            listed = {name: name for name in listed.values()}
        folder, extension = Path(self._call.value("d", "")), self._call.value("x")
        for name in listed.values():
            if name not in self._defined.macros["h"]:
                path = folder / (named_after(name) + (f".{extension}" if extension else ""))
                if is_file(path):
                    self._read(name, path)
                elif self._call.has("d") and is_file(spare := folder / self._spare.name):
                    self._read_gathered(spare)
        return assemble(self._defined, Path(hmm_list), listed)

    def load_one(self, hmm: str) -> HmmSet:
        """The HMM of that name in the MMFs, or else the one in that file, named without its extension."""
        from robustam_cli.htk.hhed.transitions import with_transition

        name = composed(Path(hmm).name)
        if name not in self._defined.macros["h"]:
            name = composed(Path(hmm).stem)
        if name not in self._defined.macros["h"]:
            self._read(name, Path(hmm))
        model = assemble(self._defined, logical={name: name})
        if (matrix := model.transitions_of(0))[0, -1] and matrix[0, :-1].any():
            log.warning('"%s" can be skipped. As in HTK, this tool takes that transition out.', name)
            model = with_transition(model, np.array([0]), 1, len(matrix), 0.0)
        return model

    def unused_states(self) -> set[str]:
        """The state macros that no HMM in the files uses, whether it is listed or not."""
        used = {state for hmm in self._defined.macros["h"].values() for state in hmm.states}
        return {name for name, state in self._defined.macros["s"].items() if state not in used}

    def save(self, model: HmmSet, extension: str | None = None, single: str | None = None) -> None:
        """With `single`, all goes into that one MMF. As in HTK, HMMs that were in files of their own join
        an MMF, unless KEEPDISTINCT is set. `extension` is for those that stay apart.
        """
        if single is not None:
            self._write(format_files(model, {}, [Path(single)], self._binary), {})
            return
        origins = dict(self._defined.origins)
        if self._call.config.flag("KEEPDISTINCT", False, ("HMODEL", self._call.module)):
            for name in model.hmm_names:
                path = Path(named_after(name))
                if origins.get(("h", name)) not in self._mmfs:
                    self._own_files[origins.setdefault(("h", name), path)] = path
        else:
            origins = {macro: path for macro, path in origins.items() if path not in self._own_files}
        suffix = f".{extension}" if extension else ""
        names = {source: Path(f"{target}{suffix}") for source, target in self._own_files.items()}
        self._write(format_files(model, origins, self._mmfs, self._binary, self._spare, self._source), names)

    def save_one(self, model: HmmSet, name: str | None) -> None:
        """The HMM that `load_one` gave, under another name if there is one."""
        origins = dict(self._defined.origins)
        if name is not None:
            new = composed(Path(name).name)
            origins["h", new] = origins["h", model.hmm_names[0]]
            model = replace(model, hmm_names=(new,), logical={new: 0})
        contents = format_files(model, origins, self._mmfs, self._binary, self._spare, self._source)
        self._write(contents, dict.fromkeys(self._own_files, Path(name)) if name else self._own_files)

    def save_copy(self, model: HmmSet, folder: Path, suffix: str) -> None:
        """Into `folder`, with `suffix` after each file's name."""
        origins = self._defined.origins
        contents = format_files(model, origins, self._mmfs, self._binary, self._spare, self._source)
        write_folder(
            folder, {f"{path.name}.{suffix}": self._ordered(text) for path, text in contents.items()}
        )

    @property
    def _spare(self) -> Path:
        return Path(self._call.config.text("ORPHANMACFILE", SPARE_FILE, ("HMODEL", self._call.module)))

    @property
    def _binary(self) -> bool:
        return self._call.has("B") or self._call.config.flag(
            "SAVEBINARY", False, ("HMODEL", self._call.module)
        )

    def _ordered(self, content: bytes) -> bytes:
        return in_other_order(content) if self._binary and self._call.writes_little_endian else content

    def _read(self, name: str, path: Path) -> None:
        read_own_file(self._defined, name, path)
        self._own_files[path] = Path(named_after(name))

    def _read_gathered(self, path: Path) -> None:
        if not Files(self._mmfs).find(path):
            Parser(path, self._defined).parse()
            self._mmfs = [*self._mmfs, path]

    def _write(self, contents: dict[Path, bytes], names: dict[Path, Path]) -> None:
        folders: dict[Path, dict[str, bytes]] = {}
        for source, content in contents.items():
            target = names.get(source, source)
            folder = Path(self._call.value("M", target.parent))
            if folders.setdefault(folder, {}).setdefault(target.name, content) is not content:
                raise InputError(
                    "would be written from two files of that name. Rename one.", folder / target.name
                )
        allow_update([*self._mmfs, *self._own_files])  # As in HTK, a model may be changed where it lies.
        for folder, files in folders.items():
            write_folder(folder, {name: self._ordered(content) for name, content in files.items()})
