"""Plant one wrong word in 5% of a corpus's transcripts, train on it, and see whether `align` doubts those.

    python benchmarks/planted_errors.py DATA DICT WORK [SEED]

A word is replaced, added or left out, in turn.
"""

import json
import sys
from pathlib import Path

import numpy as np

from robustam_cli import api
from robustam_cli.corpus.io.mlf import write_mlf
from robustam_cli.corpus.utterance import Label
from robustam_cli.workflows.data_files import DataFiles

FAULTY, LOOKED_AT = 0.05, 0.1
KINDS = ("replaced", "added", "left out")


def plant(data: Path, labels: Path, seed: int) -> dict[str, str]:
    """Write the labels, and return the kind of error in each utterance that has one."""
    random = np.random.default_rng(seed)
    texts = {utterance.name: each.names for utterance, each in DataFiles(data=data).transcripts().items()}
    vocabulary, planted = [word for words in texts.values() for word in words], {}
    for number, name in enumerate(random.choice(list(texts), round(FAULTY * len(texts)), replace=False)):
        words = texts[name]
        place, kind = random.integers(len(words)), KINDS[number % 3 if words[1:] else 0]
        other = next(word for word in random.choice(vocabulary, 100) if word != words[place])
        words[place : place + (kind != "added")] = [] if kind == "left out" else [str(other)]
        planted[str(name)] = kind
    write_mlf(labels, ((name, [*map(Label, words)]) for name, words in texts.items()))
    return planted


def main(data: Path, dictionary: Path, work: Path, seed: int) -> dict[str, object]:
    planted = plant(data, work / "words.mlf", seed)
    given = "--data", data, "-I", work / "words.mlf", "--dict", dictionary, "-q"
    api.run("train", *given, "-o", work / "model")
    figures = api.run("align", "-H", work / "model", *given, "--format", "csv", "-o", work / "aligned.csv")
    ranked = list(figures["confidence"])
    worst = set(ranked[: round(LOOKED_AT * len(ranked))])
    found = {kind: [name in worst for name in planted if planted[name] == kind] for kind in KINDS}
    return {
        "planted": len(planted),
        "found": round(100 * len(worst & set(planted)) / len(planted), 1),
        **{kind: f"{sum(own)} of {len(own)}" for kind, own in found.items()},
        "doubtful": len(figures["doubtful"]),
        "doubtful_and_planted": len(set(figures["doubtful"]) & set(planted)),
    }


if __name__ == "__main__":
    print(json.dumps(main(*map(Path, sys.argv[1:4]), int(sys.argv[4]) if sys.argv[4:] else 0)))
