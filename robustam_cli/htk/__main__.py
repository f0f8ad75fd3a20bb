"""What a launcher runs: `python -m robustam_cli.htk TOOL ARGS...`."""

import sys

from robustam_cli.base.process import as_program

with as_program():
    from robustam_cli.htk.run import run_tool

    sys.exit(run_tool(sys.argv[1] if sys.argv[1:] else "", sys.argv[2:]))
