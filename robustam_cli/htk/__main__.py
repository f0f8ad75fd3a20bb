"""What a launcher runs: `python -m robustam_cli.htk TOOL ARGS...`."""

import gc
import os
import sys


def main() -> None:
    """A recipe starts hundreds of short processes, so none spends time on tidying its own memory."""
    gc.set_threshold(200_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the `robustam` program does
    from robustam_cli.htk.run import run_tool

    code = run_tool(sys.argv[1] if sys.argv[1:] else "", sys.argv[2:])
    gc.freeze()
    sys.exit(code)


main()
