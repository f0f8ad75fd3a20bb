"""One call of a tool: its flags, arguments and configuration."""

import os
import sys
from functools import cached_property
from pathlib import Path
from typing import Any

from robustam_cli.base.config import FLAGS, Config, Setting, read_configs
from robustam_cli.corpus.io.script import parse_entry, read_script
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.htk.arguments import Given
from robustam_cli.htk.standard import FLAG_KEYS
from robustam_cli.htk.table import Tool, UsageError


class Call:
    def __init__(self, tool: Tool, given: list[Given], positional: list[str]) -> None:
        self.tool = tool
        self.given = given
        self.positional = positional
        self.module = tool.name.upper().partition(".")[0]
        self.config = self._read_config()

    def has(self, letter: str) -> bool:
        return any(flag.letter == letter for flag in self.given)

    def every(self, letter: str) -> list[tuple[Any, ...]]:
        """The arguments of each use of a flag."""
        return [flag.values for flag in self.given if flag.letter == letter]

    def values(self, letter: str, default: tuple[Any, ...] = ()) -> tuple[Any, ...]:
        """The arguments of a flag's last use."""
        return [default, *self.every(letter)][-1]

    def value(self, letter: str, default: Any = None) -> Any:
        """The first argument of a flag's last use."""
        return (*self.values(letter), default)[0]

    def paths(self, letter: str) -> list[Path]:
        return [Path(values[0]) for values in self.every(letter)]

    @property
    def trace(self) -> int:
        return self.value("T", self.config.integer("TRACE", 0, self.module))

    @property
    def writes_little_endian(self) -> bool:
        return sys.byteorder == "little" and self.config.flag("NATURALWRITEORDER", False, "HSHELL")

    @property
    def arguments(self) -> list[str]:
        """The arguments that come before the list of files: one for each that the tool names."""
        return self._split[0]

    @property
    def files(self) -> list[Utterance]:
        """The rest of the command line, then the script's entries."""
        return self._split[1]

    def refuse_unsupported_settings(self) -> None:
        for key in self.tool.keys:
            module, _, name = key.name.rpartition(":")
            setting = self.config.find(name, (module, self.module))
            if setting and key.only is not None and _plain(setting.value) not in map(_plain, key.only):
                raise setting.error(f"is not supported ({key.help}). Remove it, or use HTK for this call.")

    @cached_property
    def _split(self) -> tuple[list[str], list[Utterance]]:
        names = self.tool.arguments.split()[self.module == "HCOMPV" and self.has("c") :]
        fixed = [name for name in names if "..." not in name]
        arguments = self.positional[: len(fixed)]
        files = [parse_entry(word) for word in self.positional[len(fixed) :] if word]
        files += [entry for script in self.paths("S") for entry in read_script(script)]
        while files and len(arguments) < len(fixed):
            arguments.append(files.pop(0).path)
        needed = [name for name in names if name[0] != "["]
        usage = f"Call it as {self.tool.name} [options] {self.tool.arguments}"
        if missing := needed[len(arguments) + len(files) :]:
            raise UsageError(f"{missing[0].rstrip('.')} is missing. {usage}")
        if files and fixed == names:
            raise UsageError(f'"{files[0].path}" is one argument too many. {usage}')
        return arguments, files

    def _read_config(self) -> Config:
        default = [Path(os.environ["HCONFIG"])] if os.environ.get("HCONFIG") else []
        of_flags = [
            Setting("", key, self.value(letter)) for letter, key in FLAG_KEYS.items() if self.has(letter)
        ]
        config = (
            Config.of(FILLZEROS=False) | read_configs(default + self.paths("C")) | Config.collect(of_flags)
        )
        return Config.of(FORCESOURCERATE=True) | config if "SOURCERATE" in config else config


def _plain(value: str) -> object:
    """One spelling for each value: F for FALSE, and 0 for 0.0."""
    try:
        return float(value)
    except ValueError:
        return FLAGS.get(value.upper(), value.upper())
