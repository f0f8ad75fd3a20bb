"""`python -m robustam_cli` is the `robustam` command."""

from robustam_cli.commands.main import main

main()
