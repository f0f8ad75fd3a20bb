"""Pronunciations from eSpeak NG, through the phonemizer library."""

import logging
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

NOT_IN_PHONES = re.compile(r"""[-+"'`.,^?\[\]()0-9]""")


@cache
def _library() -> Any:
    """None if the extra is not installed."""
    try:
        import espeakng_loader
        from phonemizer.backend import EspeakBackend
        from phonemizer.backend.espeak.wrapper import EspeakWrapper
    except ImportError:
        return None
    EspeakWrapper.set_library(espeakng_loader.get_library_path())
    EspeakWrapper.set_data_path(espeakng_loader.get_data_path())
    return EspeakBackend


def is_installed() -> bool:
    return _library() is not None


def voice_of(language: str) -> str | None:
    voices, code = _library().supported_languages(), language.lower().replace("_", "-")
    stem = code.partition("-")[0]
    usual = {"en": "en-us", "zh": "cmn", "no": "nb"}.get(stem, f"{stem}-{stem}")
    return next((voice for voice in (code, stem, usual) if voice in voices), None)


def phonemised(words: Sequence[str], voice: str) -> list[tuple[str, ...]]:
    """In the IPA, without stress or tone."""
    from phonemizer.separator import Separator

    silent = logging.Logger("phonemizer", logging.CRITICAL)
    backend = _library()(voice, language_switch="remove-flags", logger=silent)
    texts = backend.phonemize([word.lower() for word in words], Separator(phone=" ", word="\t"), strip=True)
    return [tuple(NOT_IN_PHONES.sub("", text).split()) for text in texts]
