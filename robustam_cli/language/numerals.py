"""The ways to read a numeral aloud, from the num2words library."""

import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal

from robustam_cli.base.errors import InputError

NUMERAL = re.compile(
    r"(?P<whole>\d{1,3}(?:(?P<mark>[.,'’])\d{3})+|\d+)(?:[.,](?P<part>\d+))?(?P<ending>[^\W\d]{0,4}|°)"
)
YEARS = range(1100, 2100)
LONGEST = 15  # digits that are read as one number
ENDINGS = {"st", "nd", "rd", "th", "e", "er", "re", "ère", "ème", "º", "ª", "°", "o", "a", "te", "de", "ste"}


class Numerals:
    def __init__(self, language: str) -> None:
        try:
            from num2words import CONVERTER_CLASSES, num2words
        except ImportError:
            raise InputError(
                "Reading numerals needs num2words. Install it: pip install 'robustam[languages]'"
            ) from None
        codes = (
            language.replace("-", "_"),
            language[:2] + "_" + language[3:].upper(),
            re.split("[-_]", language)[0].lower(),
        )
        self._code = next((code for code in codes if code in CONVERTER_CLASSES), None)
        self._is_english = (self._code or "").startswith("en")
        self._convert: Callable[..., str] = num2words

    @property
    def are_known(self) -> bool:
        return self._code is not None

    def readings(self, word: str) -> list[tuple[str, ...]]:
        """Each is its words. There are none for what is no numeral."""
        found = NUMERAL.fullmatch(word)
        if not (found and self._code) or (found["ending"] and found["ending"].lower() not in ENDINGS):
            return []
        whole, part = found["whole"], found["part"]
        if found["mark"] and not (part or found["ending"]) and self._is_decimal(whole):
            whole, part = whole.split(found["mark"])
        digits = re.sub(r"\D", "", whole)
        number, texts = int(digits[:LONGEST]), list[str]()
        if found["ending"]:
            texts = self._said(number, "ordinal")
        elif part:
            texts = self._said(Decimal(f"{number}.{part[:LONGEST]}"))
        else:
            texts = self._said(number) * (len(digits) <= LONGEST)
            texts += self._said(number, "year") * (number in YEARS and not found["mark"])
            texts += self._said(number, "ordinal") * (0 < number < 32)  # as in a date
            if len(digits) > 2 or digits[0] == "0":
                texts += [" ".join(text for digit in digits for text in self._said(int(digit)))]
        if self._is_english:
            texts += [re.sub("^one (?=hundred|thousand|million)", "a ", text) for text in texts]
            texts += [text.replace(" and ", " ") for text in texts] + [
                text.replace("zero", "oh") for text in texts
            ]
        return list(dict.fromkeys(tuple(re.split(r"[-,\s]+", text.strip())) for text in texts if text))

    def _is_decimal(self, grouped: str) -> bool:
        """Three decimals look like a group of thousands. But none follows a zero, or in English a point."""
        return bool(
            re.fullmatch(r"0[.,]\d+", grouped) or (self._is_english and re.fullmatch(r"\d+\.\d+", grouped))
        )

    def _said(self, number: int | Decimal, form: str = "cardinal") -> list[str]:
        with suppress(
            NotImplementedError, ArithmeticError, LookupError, TypeError, ValueError, AttributeError
        ):
            return [self._convert(number, lang=self._code, to=form)]
        return []
