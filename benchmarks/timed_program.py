"""Run `robustam` with these arguments, and then print as JSON where its time went, in seconds.

`loop` is the time from its first utterance to its last. `unlocked` is the part of that in which the core works
without the interpreter's lock; on one thread, all the rest is what threads could not share.
"""

import json
import time
from collections.abc import Iterator
from typing import Any

from robustam_cli.base import parallel
from robustam_cli.commands.main import main

times = {}
ordered_batches = parallel.ordered_batches


def timed_batches(*arguments: Any) -> Iterator[Any]:
    from robustam_cli.kernels import core

    start, before = time.perf_counter(), core.unlocked_seconds()
    yield from ordered_batches(*arguments)
    times.update(loop=time.perf_counter() - start, unlocked=core.unlocked_seconds() - before)


parallel.ordered_batches = timed_batches
try:
    main()
finally:
    print(json.dumps(times))
