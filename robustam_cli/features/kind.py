"""HTK's parameter kinds, such as MFCC_0_D_A_Z."""

from dataclasses import dataclass

BASES = (
    "WAVEFORM", "LPC", "LPREFC", "LPCEPSTRA", "LPDELCEP", "IREFC", "MFCC",
    "FBANK", "MELSPEC", "USER", "DISCRETE", "PLP", "ANON",
)  # fmt: skip

# In the order that HTK prints them.
QUALIFIER_BITS = {
    "E": 0o100, "D": 0o400, "N": 0o200, "A": 0o1000, "T": 0o100000,
    "C": 0o2000, "K": 0o10000, "Z": 0o4000, "0": 0o20000, "V": 0o40000,
}  # fmt: skip


@dataclass(frozen=True)
class ParameterKind:
    base: str
    qualifiers: frozenset[str] = frozenset()

    @classmethod
    def parse(cls, text: str) -> "ParameterKind":
        """Raises ValueError if `text` names no kind."""
        base, *qualifiers = text.upper().split("_")
        if base not in BASES:
            raise ValueError(f"{text} is not a parameter kind; the base must be one of {', '.join(BASES)}")
        for qualifier in qualifiers:
            if qualifier not in QUALIFIER_BITS:
                raise ValueError(f"{text} has the unknown qualifier _{qualifier}")
        return cls(base, frozenset(qualifiers))

    @classmethod
    def from_code(cls, code: int) -> "ParameterKind":
        """Raises ValueError if the header field `code` names no kind."""
        if code & 0o77 >= len(BASES):
            raise ValueError(f"{code} is not the code of a parameter kind")
        return cls(BASES[code & 0o77], frozenset(q for q, bit in QUALIFIER_BITS.items() if code & bit))

    @property
    def code(self) -> int:
        return BASES.index(self.base) + sum(QUALIFIER_BITS[q] for q in self.qualifiers)

    @property
    def orders(self) -> int:
        """Blocks in a vector: the static one, and one for each order of differences."""
        return 1 + len(self.qualifiers & set("DAT"))

    def has(self, qualifier: str) -> bool:
        return qualifier in self.qualifiers

    def without(self, qualifiers: str) -> "ParameterKind":
        return ParameterKind(self.base, self.qualifiers - set(qualifiers))

    def __str__(self) -> str:
        return "_".join([self.base, *(q for q in QUALIFIER_BITS if q in self.qualifiers)])


USER = ParameterKind("USER")
