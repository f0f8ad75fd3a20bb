"""HTK's configuration files: lines of `[MODULE:] KEY = VALUE`."""

import logging
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from robustam_cli.base.config_keys import MODULES, READERS
from robustam_cli.base.errors import InputError, nearest
from robustam_cli.base.names import quote, unescape
from robustam_cli.base.output import write_text
from robustam_cli.base.text import read_lines

log = logging.getLogger(__name__)

Default = TypeVar("Default")
Modules = str | tuple[str, ...] | None

SETTING = re.compile(
    r"""(?:(?P<module>\w+)\s*:\s*)?(?P<key>\w+)\s*=\s*
    (?:(?P<mark>["'])(?P<quoted>(?:\\.|(?!(?P=mark))[^\\])*)(?P=mark)|(?P<bare>[^\s"'\#][^\s\#]*))
    \s*(?:\#.*)?""",
    re.VERBOSE,
)
INCLUDE = re.compile(r"""#include\s+["'<](.+?)["'>]\s*(?:#.*)?""")
NEEDS_NO_QUOTES = re.compile(r"[A-Za-z][\w.+/-]*|[-+]?[\d.]+(?:[eE][-+]?\d+)?|0[xX][\da-fA-F]+", re.ASCII)
FLAGS = {"T": True, "TRUE": True, "F": False, "FALSE": False}
MOST_INCLUDES = 100


@dataclass(frozen=True)
class Setting:
    module: str  # empty if it holds for every module
    key: str
    value: str
    path: str | None = field(default=None, compare=False)
    line: int | None = field(default=None, compare=False)

    def why_unread(self) -> str | None:
        """Why nothing reads this setting, and the cure."""
        for what, name, known in (("module", self.module, MODULES), ("key", self.key, READERS)):
            if name and name not in known:
                return f"{name} is not a configuration {what}.{nearest(name, sorted(known)) or ' Remove it.'}"
        if self.module and (readers := READERS[self.key]) and self.module not in readers:
            return f"{self.module} does not read {self.key}. Write {readers[0]}: {self.key}, or no prefix."
        return None

    def error(self, complaint: str) -> InputError:
        """An error that quotes this setting and names its place. `complaint` continues the sentence."""
        return InputError(f"{self} {complaint}", self.path, self.line)

    def __str__(self) -> str:
        value = self.value if NEEDS_NO_QUOTES.fullmatch(self.value) else quote(self.value)
        return f"{self.module}: {self.key} = {value}" if self.module else f"{self.key} = {value}"


@dataclass(frozen=True)
class Config:
    """Settings in the order given.

    A getter sees the settings that have no prefix, and those prefixed by its `module` (any, if that is
    None). As in HTK, a prefixed setting wins.
    """

    settings: tuple[Setting, ...] = ()

    @classmethod
    def of(cls, **settings: object) -> "Config":
        """`Config.of(TARGETKIND="MFCC_0", USEPOWER=True)`. A key may carry a prefix: "HMAP:METHOD"."""
        return cls.collect(
            Setting(
                *name.upper().rpartition(":")[::2], "FT"[value] if isinstance(value, bool) else str(value)
            )
            for name, value in settings.items()
        )

    @classmethod
    def collect(cls, settings: Iterable[Setting]) -> "Config":
        """A later setting replaces an earlier one with the same key and module."""
        return cls(tuple({(setting.module, setting.key): setting for setting in settings}.values()))

    def __or__(self, other: "Config") -> "Config":
        """Both, with `other` overriding: its plain KEY also replaces our MODULE: KEY."""
        plain = {setting.key for setting in other.settings if not setting.module}
        kept = (setting for setting in self.settings if not (setting.module and setting.key in plain))
        return Config.collect((*kept, *other.settings))

    def __bool__(self) -> bool:
        return bool(self.settings)

    def __contains__(self, key: str) -> bool:
        return self.find(key) is not None

    def without(self, *keys: str) -> "Config":
        return Config(tuple(setting for setting in self.settings if setting.key not in keys))

    def find(self, key: str, module: Modules = None) -> Setting | None:
        modules = MODULES if module is None else (module,) if isinstance(module, str) else module
        seen = [s for s in reversed(self.settings) if s.key == key and (not s.module or s.module in modules)]
        return max(seen, key=lambda setting: bool(setting.module), default=None)

    def error(self, key: str, complaint: str, module: Modules = None) -> InputError:
        """An error about `key`, with its file and line if it was set."""
        setting = self.find(key, module)
        return setting.error(complaint) if setting else InputError(f"The default {key} {complaint}")

    def text(self, key: str, default: Default, module: Modules = None) -> str | Default:
        setting = self.find(key, module)
        return setting.value if setting else default

    def choice(
        self, key: str, default: Default, choices: Sequence[str], module: Modules = None
    ) -> str | Default:
        """One of the upper-case `choices`, in whichever case it was typed."""
        if not (setting := self.find(key, module)):
            return default
        if setting.value.upper() not in choices:
            raise setting.error(f"is not supported. Choose from {', '.join(choices)}.")
        return setting.value.upper()

    def number(self, key: str, default: Default, module: Modules = None) -> float | Default:
        if not (setting := self.find(key, module)):
            return default
        if (number := _number(setting.value)) is None:
            raise setting.error("is not a number. Write one such as 25 or 0.97.")
        return number

    def integer(self, key: str, default: Default, module: Modules = None) -> int | Default:
        if not (setting := self.find(key, module)):
            return default
        if (number := _number(setting.value)) is None or not number.is_integer():
            raise setting.error("is not a whole number. Write one such as 12.")
        return int(number)

    def flag(self, key: str, default: Default, module: Modules = None) -> bool | Default:
        if not (setting := self.find(key, module)):
            return default
        if setting.value.upper() not in FLAGS:
            raise setting.error("is neither true nor false. Write T or F.")
        return FLAGS[setting.value.upper()]


def read_configs(paths: Sequence[Path], stored: bool = False) -> Config:
    """Later files override earlier ones. A setting that HTK would pass over is left out, with a warning.

    A file that we `stored` with a model or with features says what was done, whatever its prefixes.
    """
    settings = []
    for setting in (setting for path in paths for setting in _read_settings(Path(path), [])):
        if stored and setting.module in ("HWAVE", "HSHELL") and READERS.get(setting.key, [])[:1] == ["HPARM"]:
            setting = replace(setting, module="HPARM") if setting.why_unread() else setting
        if reason := setting.why_unread():
            log.warning("%s", setting.error(f"is ignored: {reason}"))
        else:
            settings.append(setting)
    return Config.collect(settings)


def format_config(config: Config) -> str:
    return "".join(f"{setting}\n" for setting in config.settings)


def write_config(path: str | Path, config: Config) -> None:
    write_text(path, format_config(config))


def _read_settings(path: Path, included: list[Path]) -> Iterator[Setting]:
    for number, line in read_lines(path):
        if include := INCLUDE.fullmatch(line):
            # HTK looks in the working folder.
            other = next((p for p in (Path(include[1]), path.parent / include[1]) if p.is_file()), None)
            if other is None:
                raise InputError(f"the included file {include[1]} is missing. Check the path.", path, number)
            included.append(other)
            if len(included) > MOST_INCLUDES:
                raise InputError(f"more than {MOST_INCLUDES} includes. Remove the circle.", path, number)
            yield from _read_settings(other, included)
        elif not line.startswith("#"):
            yield from _parse_line(line, path, number)


def _parse_line(line: str, path: Path, number: int) -> Iterator[Setting]:
    position = 0
    while position < len(line):
        if not (match := SETTING.match(line, position)):
            raise InputError(
                f"{line[:60]!r} is not a setting. Write KEY = VALUE, with quotes round a value that has "
                "spaces, and # before a comment.",
                path,
                number,
            )
        value = match["bare"] or unescape(match["quoted"])
        yield Setting((match["module"] or "").upper(), match["key"].upper(), value, str(path), number)
        position = match.end()


def _number(text: str) -> float | None:
    """A finite number, with C's notations for octal and hexadecimal."""
    try:
        if re.fullmatch(r"0[0-7]+", text):
            return float(int(text, 8))
        number = float(int(text, 16) if text[:2].lower() == "0x" else text)
    except (ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None
