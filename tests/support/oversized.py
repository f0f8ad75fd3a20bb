"""Small files that claim a huge size or nest deeply. As a program, this reads each under a cap of 1 GB.

cd tests && python -m support.oversized
"""

import io
import json
import os
import resource
import struct
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np

from support.project import changed, lines, make_project, run

CAP = 10**9  # bytes of address space
HUGE = 999_999_999
DEEP = 50_000
MATRIX = "~t t <TRANSP> 3 0 1 0 0 .5 .5 0 0 0\n"


def swapped(old, new):
    return lambda content: content.replace(old.encode(), str(new).encode(), 1)


def patched(at, layout, value):
    piece = struct.pack(layout, value)
    return lambda content: content[:at] + piece + content[at + len(piece) :]


def hmm(name, state):
    return f"~h {name} <BEGINHMM> <NUMSTATES> 3 <STATE> 2 {state} ~t t <ENDHMM>\n"


def many_streams(count=30_000):
    state = lines(f"<STREAM> {n} <MEAN> 1 0 <VARIANCE> 1 1" for n in range(1, count + 1))
    return f"~o <USER> <STREAMINFO> {count} {'1 ' * count}\n{MATRIX}{hmm('a', state)}"


def shared_vectors(dims=30_000, hmms=10_000):
    vectors = f"~u u <MEAN> {dims} {'0 ' * dims}\n~v v <VARIANCE> {dims} {'1 ' * dims}\n"
    return f"~o <USER> <VECSIZE> {dims}\n{vectors}{MATRIX}" + "".join(
        hmm(n, "~u u ~v v") for n in range(hmms)
    )


def absent_components(dims=3000, hmms=100):
    gaussian = f"~m m <MEAN> {dims} {'0 ' * dims} <VARIANCE> {dims} {'1 ' * dims}\n"
    state = "<NUMMIXES> 32767 <MIXTURE> 1 1 ~m m"
    return f"~o <USER> <VECSIZE> {dims}\n{gaussian}{MATRIX}" + "".join(hmm(n, state) for n in range(hmms))


def with_array(shape, size, method=zipfile.ZIP_STORED):
    def change(content):
        file = io.BytesIO(content)
        with zipfile.ZipFile(file, "a", method) as archive, archive.open("a/b.npy", "w") as member:
            np.lib.format.write_array_header_1_0(
                member, {"descr": "<f8", "fortran_order": False, "shape": shape}
            )
            member.write(bytes(size))
        return file.getvalue()

    return change


def deep_gaussian_tree(content):
    tree = json.loads(content)
    return json.dumps(tree | {"parents": list(range(-1, DEEP)), "holders": [DEEP] * len(tree["holders"])})


def deep_regression_tree(content, depth=30_000):
    head = content.decode().partition("<NODE>")[0]
    classes = content.count(b"<TNODE>")
    chain = lines(f"<NODE> {n} 1 {n + 1}" for n in range(1, depth))
    return f"{head}{chain}<TNODE> {depth} {classes} {' '.join(map(str, range(1, classes + 1)))}"


NESTED = "[" * DEEP + "]" * DEEP
DOUBLING = "$v0 = A;\n" + lines(f"$v{n + 1} = $v{n} $v{n};" for n in range(60)) + "( $v60 )"
CHAINED = "$v0 = A;\n" + lines(f"$v{n + 1} = $v{n};" for n in range(5000)) + "( $v5000 )"
XFORM = "stored/transforms/voice_f3.xform"
BASE = "stored/transforms/model-cd11384c353f-e113e3.base"

# The file, its new content or a function of the old, and the call that reads it.
CASES = {
    "frame size": ("mfc/anné_1.mfc", patched(8, ">h", 32764), "HList"),
    "span": ("all.scp", f"a=mfc/anné_1.mfc[0,{HUGE}]", "init"),
    "sample rate": ("tone.wav", patched(24, "<I", 2**31 - 1), "HCopy"),
    "channels": ("tone.wav", patched(22, "<H", 65535), "HCopy"),
    "sphere header": ("tone.wav", f"NIST_1A\n{HUGE}\nsample_count -i {HUGE}\nend_head\n", "HCopy"),
    "filters": ("config", swapped("NUMCEPS = 2", f"NUMCHANS = {HUGE}"), "feats"),
    "includes": ("config", '#include "config"\n' * 2, "feats"),
    "vector size": ("mono/macros", swapped("<VECSIZE> 3", f"<VECSIZE> {HUGE}"), "HERest"),
    "states": ("mono/hmmdefs", swapped("<NUMSTATES> 5", "<NUMSTATES> 32767"), "HERest"),
    "transitions": ("mono/hmmdefs", swapped("<TRANSP> 5", "<TRANSP> 32767"), "HERest"),
    "streams": ("binary.mmf", many_streams(), "inspect binary.mmf"),
    "shared vectors": ("binary.mmf", shared_vectors(), "inspect binary.mmf"),
    "absent components": ("binary.mmf", absent_components(), "inspect binary.mmf"),
    "mixing up": ("edit.hed", f"MU {HUGE} {{*.state[2-4].mix}}", "HHEd"),
    "item list": ("edit.hed", "TI x " + "{(" * DEEP, "HHEd"),
    "question": ("questions.hed", "QS q " + "{" * DEEP, "tree-split"),
    "trailer": ("tri.acc", lambda old: old[:-48] + b"\x7f" * 16 + old[-32:], "update"),
    "n-grams": ("lm.arpa", swapped("ngram 2=2", f"ngram 2={HUGE}"), "decode"),
    "n-gram order": ("lm.arpa", swapped("ngram 2=2", f"ngram {HUGE}=2"), "decode"),
    "compiled n-grams": ("lm.bin", patched(36, "<I", 2**32 - 1), "decode compiled"),
    "intervals": ("praat/tone.TextGrid", swapped("intervals: size = 3", f"intervals: size = {HUGE}"), "prepare praat"),
    "table field": ("table.csv", 'path,text\ntone.wav,"' + "a " * 10**6, "prepare a table"),
    "segment": ("kaldi/segments", f"é1 tone 0 {HUGE}\né2 tone {HUGE} {HUGE}", "prepare kaldi"),
    "nodes": ("net.slf", swapped("N=5", f"N={HUGE}"), "HVite -w"),
    "links": ("net.slf", swapped("L=7", f"L={HUGE}"), "HVite -w"),
    "matrix bigram": ("bigram", lines(f"w{n} 0.5*{DEEP}" for n in range(DEEP)), "HBuild -m"),
    "brackets": ("grammar", "(" * DEEP + "A" + ")" * DEEP, "HParse"),
    "doubling variables": ("grammar", DOUBLING, "HParse"),
    "chained variables": ("grammar", CHAINED, "HParse"),
    "transforms": (XFORM, swapped("<NUMXFORMS> ", "<NUMXFORMS> 3000"), "transforms"),
    "parent transforms": (XFORM, swapped("<XFORMSET>", '<PARENTXFORM> ~a "voice_f3.xform" <XFORMSET>'), "transforms"),
    "classes": (BASE, swapped("<NUMCLASSES> ", "<NUMCLASSES> 3000"), "transforms"),
    "regression tree": (BASE.replace(".base", ".tree"), deep_regression_tree, "mllr"),
    "gaussian tree": ("stored/gaussians.tree", deep_gaussian_tree, "smap-adapt"),
    "json": ("stored/model/priors", NESTED, "train on"),
    "array": ("stored/stream.state", with_array((HUGE,), 8), "online-adapt"),
    "deflated array": ("stored/stream.state", with_array((10**6,), 8 * 10**6, zipfile.ZIP_DEFLATED), "online-adapt"),
}  # fmt: skip


def main():
    """Print a line of JSON for each case: its name, exit code, processor seconds and message."""
    make_project()
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    for name, (file, content, call) in CASES.items():
        with changed(file, content(Path(file).read_bytes()) if callable(content) else content):
            start = time.process_time()
            outcome = run(call)
            seconds = round(time.process_time() - start, 2)
        print(json.dumps([name, outcome.code, seconds, outcome.messages]), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
