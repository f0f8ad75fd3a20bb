"""Where `tune` keeps its results, and whether they belong to the model and the grammar in hand."""

import hashlib
import json
import logging
import os
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.origin import gaussians_digest
from robustam_cli.language.grammar import CompiledNgrams, LanguageModel, Network
from robustam_cli.language.io.compiled_lm import ARRAYS
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.ngram_trie import compile_ngrams
from robustam_cli.model.named import is_pack
from robustam_cli.search.decoder import SearchSettings
from robustam_cli.search.tuning import Calibration, Tuning, read_tunings, write_tunings

log = logging.getLogger(__name__)

FILE = "tuning"
MODEL_KEYS = {"lm_scale": "LMSCALE", "word_penalty": "WORDPENALTY", "beam": "BEAM"}

Grammar = LanguageModel | Network | Lexicon  # The dictionary stands for its word loop.


def with_model_settings(
    settings: SearchSettings, config: Config, names: Iterable[str] = MODEL_KEYS
) -> SearchSettings:
    """A model's configuration may hold its own defaults. A tuning overrides those."""
    values: dict[str, Any] = {}
    for name in names:
        if (value := config.number(MODEL_KEYS[name], None)) is not None:
            if value < 0 and name != "word_penalty":
                raise config.error(MODEL_KEYS[name], "is negative. Give 0 or more.")
            values[name] = value
    return replace(settings, **values)


def default_place(model_paths: Sequence[Path], reading: bool = False) -> Path:
    """In the model directory, or beside the last MMF or the pack. A pack may hold one to read."""
    last = model_paths[-1]
    if reading and is_pack(last) and not (last.parent / FILE).exists():
        from robustam_cli.model.pack import unpacked

        return unpacked(last) / FILE
    return (last if last.is_dir() else last.parent) / FILE


def grammar_digest(grammar: Grammar) -> str:
    """Of the content, so a language model is the same plain, gzipped or compiled. A large one must be quick."""
    if isinstance(grammar, Lexicon):
        content: object = sorted(grammar.words)
    elif isinstance(grammar, Network):
        content = grammar.start, grammar.end, [link[:4] for link in grammar.links]
    else:
        model = grammar if isinstance(grammar, CompiledNgrams) else compile_ngrams(grammar)
        arrays = (np.ascontiguousarray(getattr(model, name), kind) for name, kind in ARRAYS.items())
        content = model.vocabulary, [zlib.crc32(array.data) for array in arrays]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:12]


class Saved(NamedTuple):
    """A file of tunings, if there is one, and the settings that no flag has fixed."""

    path: Path | None = None
    unset: Sequence[str] = ()

    def applied(
        self, settings: SearchSettings, model: HmmSet, grammar: Grammar
    ) -> tuple[SearchSettings, Calibration]:
        tuning = find_tuning(self.path, model, grammar) if self.path else None
        if tuning is None:
            return settings, Calibration()
        values = {name: getattr(tuning.scales, name) for name in self.unset}
        if values:
            log.info("%s gives %s", self.path, as_flags(values))
        return replace(settings, **values), tuning.calibration


def as_flags(values: Mapping[str, float]) -> str:
    return " ".join(f"--{name.replace('_', '-')} {value:g}" for name, value in values.items())


def find_tuning(path: Path, model: HmmSet, grammar: Grammar) -> Tuning | None:
    """The entry for this pair. If the file has only others, say so."""
    tunings, digest = read_tunings(path), gaussians_digest(model)
    own = [tuning for tuning in tunings if tuning.model == digest]
    wanted = grammar_digest(grammar) if own else None
    found = next((tuning for tuning in own if tuning.grammar == wanted), None)
    if tunings and not found:
        last = (own or tunings)[-1]
        log.warning(
            "%s is not used, since it was tuned for %s. Run `robustam tune` again, or take its values with %s.",
            path,
            f"another grammar ({last.grammar_name}, as it was then)" if own else "another model",
            as_flags(last.scales._asdict()),
        )
    return found


def check_place(path: Path) -> None:
    """Fail before the work if saving would fail, or destroy a file of another kind."""
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError("cannot be written. Name another file with -o, and give that to --tuning.", path)
    _earlier(path)


def _earlier(path: Path) -> list[Tuning]:
    return read_tunings(path) if path.is_file() else []


def save_tuning(path: Path, new: Tuning) -> None:
    others = [old for old in _earlier(path) if (old.model, old.grammar) != (new.model, new.grammar)]
    write_tunings(path, [*others, new])
