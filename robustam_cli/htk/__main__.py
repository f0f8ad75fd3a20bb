"""What a launcher runs: `python -m robustam_cli.htk TOOL ARGS...`."""

import os
import sys

from robustam_cli.htk.run import run_tool

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the `robustam` program does
sys.exit(run_tool(sys.argv[1] if sys.argv[1:] else "", sys.argv[2:]))
