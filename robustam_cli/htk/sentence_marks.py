"""STARTWORD and ENDWORD, which HTK's tools may have in place of <s> and </s>."""

from dataclasses import replace

from robustam_cli.htk.call import Call
from robustam_cli.htk.filters import read_filtered
from robustam_cli.language.grammar import CompiledNgrams
from robustam_cli.language.io.arpa import read_arpa
from robustam_cli.language.io.compiled_lm import is_compiled_lm, read_compiled_lm
from robustam_cli.language.ngram_trie import compile_ngrams
from robustam_cli.language.words import MARKS


def configured_marks(call: Call, defaults: tuple[str, str], infix: str = "") -> tuple[str, str]:
    start, end = (
        call.config.text(f"{edge}{infix}WORD", default, call.module)
        for edge, default in zip(("START", "END"), defaults, strict=True)
    )
    return start, end


def read_ngrams(call: Call, path: str, marks: tuple[str, str]) -> CompiledNgrams:
    """Unless the model has <s> and </s>, these `marks` of its own are given those names."""

    def read(source: str) -> CompiledNgrams:
        if is_compiled_lm(source):
            return read_compiled_lm(source)
        model = read_arpa(source)
        names = {own: usual for own, usual in zip(marks, MARKS, strict=True) if usual not in model.vocabulary}
        vocabulary = tuple(names.get(word, word) for word in model.vocabulary)
        return compile_ngrams(replace(model, vocabulary=vocabulary, path=path))

    return read_filtered(call.config, "HLANGMOD", path, read)
