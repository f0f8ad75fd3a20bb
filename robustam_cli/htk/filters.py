"""Files that pass through a shell command of the user's, such as `HNETFILTER = 'gunzip -c $.gz'`.

Only HTK's tools run these. Our own commands read the settings of models from anywhere, and must run nothing.
"""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from robustam_cli.base.config import Config, Setting
from robustam_cli.base.errors import InputError
from robustam_cli.base.output import write_text

Content = TypeVar("Content")


def read_filtered(config: Config, kind: str, path: str, read: Callable[[str], Content]) -> Content:
    """`read` is given the file itself or, if `kind` has a filter, what that prints."""
    if not (setting := config.find(f"{kind}FILTER", "HSHELL")):
        return read(path)
    import tempfile

    with tempfile.TemporaryDirectory(prefix="robustam-") as folder:
        copy = Path(folder, Path(path).name or "filtered")
        copy.write_bytes(_run(setting, path))
        try:
            return read(str(copy))
        except InputError as error:
            raise InputError(str(error).replace(str(copy), f"{path} (through {setting.key})")) from None


def write_filtered(config: Config, kind: str, path: str, text: str) -> None:
    if not (setting := config.find(f"{kind}OFILTER", "HSHELL")):
        write_text(path, text)
        return
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    print(_run(setting, path, text.encode("utf-8", "surrogateescape")).decode(errors="replace"), end="")


def _run(setting: Setting, path: str, given: bytes = b"") -> bytes:
    """The file's name reaches the shell in a variable, so nothing in it is ever run."""
    import os
    import subprocess

    command, quote = "", ""
    for character in setting.value:
        if character in "'\"" and quote in ("", character):
            quote = "" if quote else character
        command += f'{quote}"${{FILTERED}}"{quote}' if character == "$" else character
    environment = {**os.environ, "FILTERED": path}
    result = subprocess.run(command, shell=True, input=given, stdout=subprocess.PIPE, env=environment)
    if result.returncode:
        raise setting.error(
            f"failed on {path}, with exit code {result.returncode}. Check the file and the command."
        )
    return result.stdout
