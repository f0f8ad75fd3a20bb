"""On PYTHONPATH, this numbers the jobs as they start, and gives each the fault that a test has planned for it."""

import atexit
import itertools
import os
import sys
import time
from pathlib import Path


def take_number(folder):
    for number in itertools.count(1):
        try:
            (folder / f"{number}.job").symlink_to(f"{os.getpid()} {os.environ.get('SLURM_JOB_ID')}")
            return number
        except FileExistsError:
            continue


def damage_result():
    path = Path(sys.orig_argv[-2])
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


if "robustam_cli.commands.worker" in sys.orig_argv:
    folder = Path(os.environ["FAULTS"])
    number = take_number(folder)
    if (folder / f"{number}.damage").exists():
        atexit.register(damage_result)
    while (folder / f"{number}.hang").exists():
        time.sleep(0.05)
