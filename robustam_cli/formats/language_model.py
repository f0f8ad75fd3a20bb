"""Whatever --lm names."""

from pathlib import Path

from robustam_cli.formats.arpa import read_arpa
from robustam_cli.formats.compiled_lm import is_compiled_lm, read_compiled_lm
from robustam_cli.model.grammar import CompiledNgrams
from robustam_cli.model.ngram_trie import compile_ngrams


def read_language_model(path: str | Path) -> CompiledNgrams:
    """An ARPA file, plain or gzipped, or what `compile-lm` made of one."""
    return read_compiled_lm(path) if is_compiled_lm(path) else compile_ngrams(read_arpa(path))
