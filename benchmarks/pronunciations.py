"""Guess a held-out tenth of CMUdict from the rest, and count the phone errors, without stress.

    python benchmarks/pronunciations.py WORK [TENTH]

It needs the extra `english`. Each guess is held against the nearest of its word's pronunciations.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np

from robustam_cli import api
from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.language.io.writing import format_dictionary
from robustam_cli.model.dictionaries import own_dictionaries
from robustam_cli.model.named import ENGLISH


def distance(one: tuple[str, ...], other: tuple[str, ...]) -> int:
    row = list(range(len(other) + 1))
    for i, phone in enumerate(one, 1):
        last, row = row, [i]
        for j, truth in enumerate(other):
            row.append(
                min(last[j] + (phone.rstrip("012") != truth.rstrip("012")), last[j + 1] + 1, row[j] + 1)
            )
    return row[-1]


def main(work: Path, tenth: int) -> dict[str, float]:
    words = read_dictionary(own_dictionaries(ENGLISH)[0]).words
    parts = dict(zip(words, np.random.default_rng(0).integers(10, size=len(words)), strict=True))
    held_out = [word for word in words if parts[word] == tenth and word.isalpha()]
    work.mkdir(parents=True, exist_ok=True)
    (work / "known").write_text(
        format_dictionary({word: words[word] for word in words if parts[word] != tenth})
    )
    (work / "words").write_text("\n".join(held_out))
    start = time.process_time()
    api.run("make-dict", work / "words", "--dict", work / "known", "-o", work / "guessed")
    seconds, guessed = time.process_time() - start, read_dictionary(work / "guessed").words
    errors, phones = np.transpose(
        [
            min((distance(guessed[w][0].phones, way.phones), len(way.phones)) for way in words[w])
            for w in held_out
        ]
    )
    return {
        "words": len(held_out),
        "phone_errors": round(100 * errors.sum() / phones.sum(), 2),
        "word_errors": round(100 * (errors > 0).mean(), 1),
        "processor_seconds": round(seconds, 1),
    }


if __name__ == "__main__":
    print(json.dumps(main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0)))
