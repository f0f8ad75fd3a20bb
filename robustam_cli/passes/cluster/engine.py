"""What the launcher asks of a scheduler."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from robustam_cli.base.errors import InputError


class Request(NamedTuple):
    """How a command is to be spread. `jobs` is the threads of this machine, or of each job on a cluster."""

    engine: str = "local"
    shards: int | None = None
    options: Sequence[str] = ()  # the scheduler's own
    retries: int = 2
    jobs: int | None = None
    max_running: int | None = None
    file_wait: float | None = None  # seconds for which a finished job's files may stay invisible


class Array(NamedTuple):
    """`script` runs the shard whose number is its argument, or the scheduler's task number.

    If a second argument names a file that exists, the job is void and does nothing.
    """

    script: Path

    def log(self, shard: int) -> Path:
        return self.script.with_suffix(f".{shard}.log")


class Ending(NamedTuple):
    """How a job ended, as far as its engine knows."""

    fault: str | None  # continues the sentence "It ..."
    patience: float = 0.0  # seconds to wait for its files


class Engine(Protocol):
    default_shards: int
    longest_pause: float  # seconds between two looks at the jobs

    def submit(self, array: Array, shards: Sequence[int]) -> None:
        """Start these shards, none of which is running."""

    def ended(self) -> dict[int, Ending]:
        """The shards that have stopped since the last call."""

    def release(self) -> None:
        """Stop watching: every shard has been accounted for."""

    def cancel(self) -> None:
        """Stop every job of this folder, a dead run's too, and return when they are gone."""


class ShardFailure(InputError):
    """A shard failed every time that it was tried."""
