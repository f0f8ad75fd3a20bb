"""Digests of what every command writes and prints, to show that a change to the code changed no result.

    python tests/digests.py ROBUSTAM WORK [AN4] > digests

ROBUSTAM is the program to run. Run two versions, and compare their lists with diff. With AN4, the folder of that
corpus, the commands run on it as well as on the samples.
"""

import hashlib
import re
import shutil
import subprocess
import sys
from pathlib import Path

from support.every_command import CALLS, SAMPLES, lay_out

UNSETTLED = ("stage.json", "robustam.jobs", ".jobs")  # They hold times, or keys made of those.


def digest(content):
    return hashlib.sha256(re.sub(rb"archive-[0-9a-f]{12}", b"archive", content)).hexdigest()[:12]


def record(program, work, train, test, dictionary):
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir(parents=True)
    lay_out(work, dictionary)
    seen = set()
    for call in (f"prepare {train} -o train", f"prepare {test} -o test", *CALLS):
        words = call.split() + ["--json"] * (not call.startswith("htk"))
        done = subprocess.run([program, *words], cwd=work, capture_output=True)
        new = sorted(path for path in set(work.rglob("*")) - seen if path.is_file())
        seen.update(new)
        kept = [path for path in new if not any(part.endswith(UNSETTLED) for part in path.parts)]
        files = digest(b"".join(str(path).encode() + path.read_bytes() for path in kept))
        print(work.name, done.returncode, digest(done.stdout), files, call, flush=True)


if __name__ == "__main__":
    program, work, *an4 = (Path(argument).absolute() for argument in sys.argv[1:])
    record(program, work / "samples", SAMPLES / "train", SAMPLES / "test", SAMPLES / "dict")
    for corpus in an4:
        parts = (corpus / f"etc/an4_{part}.transcription" for part in ("train", "test"))
        record(program, work / "an4", *parts, corpus / "etc/an4.dic")
