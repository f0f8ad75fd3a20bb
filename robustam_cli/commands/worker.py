"""One shard of a job. Its arguments are the files of its call and its results, and seconds to wait for files."""

import logging
import sys
from dataclasses import replace
from pathlib import Path

from robustam_cli.base.console import printable, start_logging
from robustam_cli.base.errors import InputError
from robustam_cli.base.process import as_program


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: dict[str, None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        self.messages[record.getMessage()] = None


def work(call_path: Path, result_path: Path, patience: float) -> None:
    from robustam_cli.base import plain
    from robustam_cli.passes.cluster.runner import FORMAT, Results, SumCall, add_up, load
    from robustam_cli.passes.runner import Runner

    logging.getLogger().addHandler(collector := _Collector())
    if isinstance(call := load(call_path, patience), SumCall):
        results = add_up(call.results)
    else:
        part, positions = load(call.part, patience)
        job = replace(load(call.job, patience), corpus=part, **call.own)
        values = {key if job.sums else positions[key]: value for key, value in job.run(Runner())}
        results = Results(values, list(collector.messages))
    plain.save(result_path, FORMAT, results)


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
