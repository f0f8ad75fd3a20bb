"""One job. Its arguments are a parcel with a call, the parcel for the result, and seconds to wait for files."""

import logging
import sys
from pathlib import Path

from robustam_cli.base.console import printable, start_logging
from robustam_cli.base.errors import InputError
from robustam_cli.base.process import as_program
from robustam_cli.passes.cluster import parcels


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: dict[str, None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        self.messages[record.getMessage()] = None


def work(call_path: Path, result_path: Path, patience: float) -> None:
    collector = _Collector()
    logging.getLogger().addHandler(collector)
    function, *arguments = parcels.load(call_path, patience)
    value = function(
        *(parcels.load(a.path, patience) if isinstance(a, parcels.Stored) else a for a in arguments)
    )
    parcels.save(result_path, (value, list(collector.messages)))


def main() -> None:
    with as_program():
        start_logging(logging.INFO)
        try:
            work(Path(sys.argv[1]), Path(sys.argv[2]), float(sys.argv[3]))
        except (InputError, OSError) as error:
            sys.exit(f"Error: {printable(str(error))}")
        except MemoryError:
            sys.exit("Error: out of memory. Raise --engine-option mem=SIZE, or run fewer jobs at once.")


if __name__ == "__main__":
    main()
