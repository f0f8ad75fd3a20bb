"""Write the texts and dictionaries that large_models.py needs, from Debian's dict-gcide and pocketsphinx-en-us.

python benchmarks/large_inputs.py WORK --train DATA

gcide.txt      the prose of the GNU Collaborative International Dictionary of English, a sentence a line
cmu.dict       the CMU dictionary, with words in capitals and phones in lower case, as our models have them
synthetic.dict the CMU dictionary, and generated words up to 700,000
synthetic.txt  that prose, DATA's transcripts, and words drawn by Zipf's law from all 700,000
"""

import argparse
import gzip
import re
from collections import Counter
from pathlib import Path

import numpy as np

from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.language.io.sentences import read_sentences
from robustam_cli.language.lexicon import WordTable

GCIDE = "usr/share/dictd/gcide.dict.dz"
CMU = "usr/share/pocketsphinx/model/en-us/cmudict-en-us.dict"
MARKUP = re.compile(r"\\[^\\\n]*\\|\[[^\[\]]*\]")  # respellings, etymologies and sources
VOCABULARY, DRAWN_WORDS, SENTENCE = 700_000, 10_700_000, 20
PHONES = range(3, 15)  # in a generated word
TRANSCRIPT_COPIES = 20


def gcide_sentences(path: Path) -> list[str]:
    text = MARKUP.sub(" ", gzip.decompress(path.read_bytes()).decode("latin-1")).upper()
    pieces = (re.findall(r"[A-Z]+(?:'[A-Z]+)?", piece) for piece in re.split(r"[.;!?]\s|\n\s*\n", text))
    return [" ".join(words) for words in pieces if words]


def generated_pronunciations(table: WordTable, count: int, rng: np.random.Generator) -> list[str]:
    """New and distinct, from a trigram of the real ones' phones, so that they branch and confuse as words do."""
    edge = len(table.phone_names)
    padded = np.insert(table.phones, np.repeat(table.phone_offsets, 2), edge)
    contexts = padded[:-2] * (edge + 1) + padded[1:-1]
    sound = (padded[1:-1] != edge) | (padded[:-2] == edge)
    order = np.argsort(contexts[sound], kind="stable")
    contexts, following = contexts[sound][order], padded[2:][sound][order]
    starts = np.searchsorted(contexts, np.arange((edge + 1) ** 2 + 1))

    names = np.array([name.lower() for name in table.phone_names] + [""], object)
    real = {" ".join(names[run]) for run in np.split(table.phones, table.phone_offsets[1:-1])}
    found: dict[str, None] = {}
    while len(found) < count:
        drawn = np.full((count, PHONES.stop + 2), edge)
        for k in range(2, drawn.shape[1]):
            going = np.flatnonzero((drawn[:, k - 1] != edge) | (k == 2))
            context = drawn[going, k - 2] * (edge + 1) + drawn[going, k - 1]
            drawn[going, k] = following[rng.integers(starts[context], starts[context + 1])]
        kept = drawn[np.isin((drawn != edge).sum(axis=1), PHONES)]
        spelt = (" ".join(row).strip() for row in names[kept].tolist())
        found |= dict.fromkeys(phones for phones in spelt if phones not in real)
    return list(found)[:count]


def write_inputs(work: Path, train: Path, root: Path) -> None:
    work.mkdir(parents=True, exist_ok=True)
    rng, prose, cmu = np.random.default_rng(0), gcide_sentences(root / GCIDE), read_dictionary(root / CMU)
    (work / "gcide.txt").write_text("\n".join(prose) + "\n")
    real = [f"{word.upper()} {' '.join(way.phones).lower()}" for word in cmu.words for way in cmu.words[word]]
    (work / "cmu.dict").write_text("\n".join(real) + "\n")

    new = generated_pronunciations(cmu.table, VOCABULARY - len(cmu.words), rng)
    generated = {phones.upper().replace(" ", "_"): phones for phones in new}
    lines = real + [f"{word} {phones}" for word, phones in generated.items()]
    (work / "synthetic.dict").write_text("\n".join(lines) + "\n")

    known = {word.upper() for word in cmu.words}
    sentences = [line.split() for line in prose] + read_sentences(train) * TRANSCRIPT_COPIES
    sentences = [[word for word in sentence if word in known] for sentence in sentences]
    counts = Counter(word for sentence in sentences for word in sentence)
    ranked = np.array([*sorted(known, key=lambda word: (-counts[word], word)), *generated], object)
    weights = 1 / np.arange(1, len(ranked) + 1)
    drawn = ranked[rng.choice(len(ranked), DRAWN_WORDS, p=weights / weights.sum())].reshape(-1, SENTENCE)
    (work / "synthetic.txt").write_text(
        "".join(" ".join(words) + "\n" for words in sentences + drawn.tolist())
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument("--train", type=Path, required=True, help="The acoustic model's training data.")
    parser.add_argument("--root", type=Path, default=Path("/"), help="Where the two packages are unpacked.")
    write_inputs(**vars(parser.parse_args()))
