"""Calls of every released command, each of which may use what those before it wrote."""

import shutil
from pathlib import Path

SAMPLES = Path(__file__).resolve().parents[2] / "data_samples"
TRAIN, TEST, LM = "--data train --dict dict", "--data test --dict dict", "--lm lm.arpa"
METHODS = ("map", "bias", "mllr", "cmllr", "smap", "smaplr", "auto")
CALLS = [
    f"validate {TRAIN}",
    f"train {TRAIN} --sat -o model",
    "feats --data train",
    "prepare test -o archived",
    "feats --data archived --archive",
    f"train {TRAIN} --criterion cv --context cross-word --max-gaussians 2 -o crossing",
    f"init {TRAIN} -o flat",
    f"align-stats -H flat {TRAIN} -o flat.acc",
    *(f"align-stats -H flat {TRAIN} --shard {i}/2 -o flat.{i}.acc" for i in (1, 2)),
    "sum-stats -H flat flat.1.acc flat.2.acc -o sum.acc",
    "update -H flat flat.acc -o first",
    f"reestimate -H first {TRAIN} --passes 4 -o mono",
    f"reestimate -H mono {TRAIN} --passes 1 --viterbi --shards 2 -o sharded",
    f"questions -H mono {TRAIN} -o questions.hed",
    f"clone -H mono {TRAIN} -o tri",
    f"align-stats -H tri {TRAIN} -o tri.acc",
    "tree-split -H tri --stats tri.acc --dict dict -o tied",
    "mix-up -H tied --to 2 -o two",
    f"mix-up -H tied --criterion mdl --to 4 {TRAIN} -o sized",
    "make-lm train --dict dict -o lm.arpa",
    "compile-lm lm.arpa -o lm.bin",
    *(f"align -H model {TEST} --level {level} -o {level}.mlf" for level in ("word", "phone", "state")),
    f"align -H crossing {TEST} --format ctm --shards 2 -o aligned.ctm",
    f"align -H model {TEST} --format textgrid -o textgrids",
    f"decode -H model {TEST} {LM} -o test.rec",
    f"decode -H crossing {TEST} {LM} --nbest 3 --lattices lattices --shards 2 -o nbest.rec",
    f"decode -H model {TEST} --lm lm.bin --format ctm -o test.ctm",
    "merge test.ctm -o merged.ctm",
    "score --data test test.rec",
    f"tune -H model {TEST} {LM} -o tuning",
    f"validate -H model {TEST}",
    *(f"decode -H model {TEST} {LM} --adapt {method} -o {method}.rec" for method in METHODS),
    *(f"align -H model {TEST} --adapt {method} -o {method}.mlf" for method in ("cmllr", "auto")),
    *(f"adapt -H two {TEST} --method {method} --per-speaker -o by-{method}" for method in METHODS),
    *(f"align -H two {TEST} --transforms by-{method} -o by-{method}.mlf" for method in METHODS),
    f"align-stats -H two {TEST} --transforms by-cmllr -o cmllr.acc",
    "gaussian-tree -H model -o gaussians.tree",
    f"smap-adapt -H model {TEST} --tree gaussians.tree -o smapped",
    f"reestimate -H model {TEST} --passes 1 -o other",
    f"interp-weights model other {TEST} {LM} --per phone -o weights",
    "interp-models model other --weights weights -o both",
    f"decode -H both {TEST} {LM} --adapt interpolation -o both.rec",
    f"train {TRAIN} --untranscribed test {LM} --rounds 1 --target archived --max-gaussians 1 -o mixed",
    f"fa-grow -H model {TEST} -o grown",
    "gmm-distance model grown",
    f"cluster-speakers -H mono {TRAIN} -k 2 --assign test -o clusters",
    *(
        f"online-adapt -H two --dict dict {LM} -S test/audio.scp --method {m} --state {m}.state -o online-{m}.rec"
        for m in ("auto", "macros", "macros-full", "bias", "mllr")
    ),
    "segment -S test/audio.scp -o turns.rttm",
    "vad recording.ogg -o speech.lab",
    "report model --results test.rec --data test -o report.html",
    "inspect model",
    "htk HERest -C two/config -H two/macros -H two/hmmdefs -S archived/feats.scp -I phone.mlf -M herest two/hmmlist",
    "htk HVite -a -m -C model/config -H model/macros -H model/hmmdefs -S archived/feats.scp -I word.mlf -i hvite.mlf "
    "dict model/hmmlist",
]


def lay_out(work, dictionary=SAMPLES / "dict"):
    """The calls also need the data directories `train` and `test`."""
    shutil.copy(dictionary, work / "dict")
    shutil.copy(min(SAMPLES.rglob("*.ogg")), work / "recording.ogg")


def key_paths(value, path=""):
    """The keys of a command's figures, such as `stages[].frames`. Tables keyed by the user's names are not entered."""
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, f"{path}[]")}
    if not isinstance(value, dict) or path.endswith(("speakers", "phones", "scores", "unknown_words")):
        return {path}
    return {
        found for key, item in value.items() for found in {f"{path}.{key}"} | key_paths(item, f"{path}.{key}")
    }
