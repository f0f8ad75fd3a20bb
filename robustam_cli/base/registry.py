"""Classes by name, each imported on first use, so that --help can list them without NumPy."""

import importlib
from collections.abc import Iterator, Mapping
from typing import TypeVar

Entry = TypeVar("Entry")


class Registry(Mapping[str, type[Entry]]):
    def __init__(self, package: str, **places: str) -> None:
        """Each place is `module:Class`, inside `package`."""
        self._places = {name: f"{package}.{place}" for name, place in places.items()}

    def __getitem__(self, name: str) -> type[Entry]:
        module, _, kind = self._places[name].partition(":")
        return getattr(importlib.import_module(module), kind)

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)
