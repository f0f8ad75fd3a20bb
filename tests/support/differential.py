"""Small random tasks, and ways to set our answers beside HTK's."""

import re
import shutil
from pathlib import Path

import numpy as np

from robustam_cli.corpus.utterance import Features
from robustam_cli.features.io.parameters import write_parameters
from robustam_cli.hmm.io.mmf_byte_order import in_other_order, is_little_endian
from robustam_cli.hmm.io.mmf_tokens import CODES

from support.files import put, put_mlf
from support.front_ends import ours
from support.models import random_model, save_model

TOKEN = re.compile(r'"[^"]*"|<\w+>|\n|[^\s<=,:]+')
MMFS = ("-H", "macros", "-H", "hmmdefs")


class Task:
    """Writes a model, a dictionary, a network, features and labels into the working folder."""

    def __init__(self, seed, files=12, unshared="", marks=False, **shape):
        self.rng = rng = np.random.default_rng(seed)
        drawn = {
            "hmms": int(rng.integers(3, 7)),
            "components": int(rng.integers(1, 4)),
            "streams": int(rng.choice([1, 1, 2])),
            "share": "".join(letter for letter in "stmuvw" if rng.random() < 0.4 and letter not in unshared),
            **{
                name: bool(rng.random() < 0.4)
                for name in ("uneven", "aliases", "skips", "back", "tee", "floor")
            },
        }
        self.shape = drawn | shape
        print(self.shape)
        self.model = model = random_model(rng, spread=1.0, **self.shape)
        save_model(model, Path())
        self.phones = [name for name, hmm in model.logical.items() if not model.transitions_of(hmm)[0, -1]]
        pauses = [name for name in model.logical if name not in self.phones]
        self.words = {
            f"W{word}": [
                [*rng.choice(self.phones, rng.integers(1, 4)), *pauses[: rng.integers(2)]]
                for _ in range(rng.integers(1, 3))
            ]
            for word in range(5)
        }
        lines = [
            f"{word} {self.pick('', '', f'[w{word[1:]}]')} {self.pick('', '', '0.6')} {' '.join(way)}\n"
            for word, ways in self.words.items()
            for way in ways
        ]
        put(Path("dict"), "".join(lines) + "END [] a\n" + "<s> [] a\n</s> [] a\n" * marks)
        self.words["END"] = [["a"]]
        self.sentences = {
            f"u{n}": [*rng.choice(list(self.words), rng.integers(1, 5)), "END"] for n in range(files)
        }
        spoken = {
            name: [phone for word in words for phone in self.pick(*self.words[word])]
            for name, words in self.sentences.items()
        }
        for name, phones in spoken.items():
            write_parameters(f"data/{name}.usr", Features(self.frames(phones), model.kind, 100_000))
        put(Path("scp"), "".join(f"data/{name}.usr\n" for name in spoken))
        for path, labels in (("words.mlf", self.sentences), ("phones.mlf", spoken)):
            put_mlf(Path(path), {name: " ".join(own) for name, own in labels.items()})
        if pauses and not marks:
            self.words["PAUSE"] = [pauses[:1]]
            put(Path("dict"), Path("dict").read_text() + f"PAUSE {pauses[0]}\n")
        put(Path("net"), self.network(marks))

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def some(self, *choices, chance=0.3):
        """Each choice or not, in their order."""
        return [choice for choice in choices if self.rng.random() < chance]

    def flags(self, *choices, chance=0.3):
        return " ".join(self.some(*choices, chance=chance)).split()

    def config(self, *settings, chance=0.3):
        return "-C", put(Path("config"), "".join(f"{line}\n" for line in self.some(*settings, chance=chance)))

    def frames(self, phones):
        """A few for each state in turn, which the model fits only roughly."""
        model, rng, rows = self.model, self.rng, []
        for state in (state for phone in phones for state in model.hmm_states[model.logical[phone]]):
            for _ in range(rng.integers(2, 6)):
                mixtures = model.mixtures_of(np.array([state]))
                chosen = rng.integers(model.mixture_offsets[mixtures], model.mixture_offsets[mixtures + 1])
                rows.append(model.means[model.component_gaussians[chosen]].sum(axis=0))
        return (np.array(rows) + rng.normal(0.4, 1, (len(rows), model.dims))).astype(np.float32)

    def network(self, marks=False):
        """A loop of the words, with a bigram's scores."""
        count, score = len(self.words), lambda: f"l={-self.rng.uniform(0, 3):.3f}"
        links = [
            f"S={start} E={end} {score()}"
            for start in range(count + 1)
            for end in range(1, count + 1 + bool(start))
            if "PAUSE" not in self.words or (start, end) not in ((count, count), (count, count + 1))
        ]
        first, last = ("<s>", "</s>") if marks else ("!NULL", "!NULL")
        nodes = [f"I={node} W={word}" for node, word in enumerate([first, *self.words, last])]
        numbered = [f"J={number} {link}" for number, link in enumerate(links)]
        return "\n".join(["VERSION=1.0", f"N={len(nodes)} L={len(links)}", *nodes, *numbered, ""])


def rows(path):
    return [line.split() for line in Path(path).read_text().splitlines()]


def run_both(htk, tool, *args):
    """Both write into `out`, which is then renamed `theirs` or `ours`. Returns what each printed."""
    printed = []
    print(tool, *args)
    for name, run in (("theirs", htk), ("ours", ours)):
        shutil.rmtree(name, ignore_errors=True)
        Path("out").mkdir()
        printed.append(run(tool, *args))
        Path("out").rename(name)
    return printed[::-1]


def assert_same_text(mine, theirs, tolerance=2e-3, name=""):
    """Word for word and line for line, but for rounding."""
    line = 1
    for one, other in zip([*TOKEN.findall(mine), "end"], [*TOKEN.findall(theirs), "end"], strict=False):
        line += one == "\n"
        assert one == other or _close(one, other, tolerance), f"{name}:{line}: ours has {one}, HTK's {other}"


def _close(one, other, tolerance):
    try:
        return abs(float(one) - float(other)) <= tolerance * max(1, abs(float(other)))
    except ValueError:
        return False


def assert_same_outputs(tolerance=2e-3):
    names = sorted(path.name for path in Path("theirs").iterdir())
    assert names and sorted(path.name for path in Path("ours").iterdir()) == names
    for name in names:
        mine, theirs = (_as_text(Path(folder, name).read_bytes()) for folder in ("ours", "theirs"))
        # HTK leaves the GCONST of a Gaussian that it does not update, though its shared variance may change.
        mine, theirs = (re.sub(r"<GCONST> \S+", "", text) for text in (mine, theirs))
        assert_same_text(mine, theirs, tolerance, name)


def _as_text(content):
    """A binary MMF with its numbers spelt out."""
    if b"\0" not in content:
        return content.decode()
    if is_little_endian(content):
        return "little-endian " + _as_text(in_other_order(content))
    vector = re.compile(b":([%b])(..)" % re.escape(bytes(CODES[key] for key in FLOATS)), re.DOTALL)
    parts, position = [], 0
    while match := vector.search(content, position):
        key = next(key for key in FLOATS if CODES[key] == match[1][0])
        start = match.end() - 2 * (key == "GCONST")
        values = np.frombuffer(content, ">f4", FLOATS[key](int.from_bytes(match[2])), start)
        parts += [content[position:start].hex(), f"<{key}>", *map(str, values), "\n"]
        position = start + values.nbytes
    return " ".join([*parts, content[position:].hex()])


FLOATS = {
    **dict.fromkeys(("MEAN", "VARIANCE", "SWEIGHTS"), lambda size: size),
    **dict.fromkeys(("MIXTURE", "GCONST"), lambda _: 1),
    "TRANSP": lambda size: size**2,
}
