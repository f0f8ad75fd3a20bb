"""Dictionaries that were made as tables: saved as CSV, or with a tab after a head word that has spaces."""

import csv
import re
from itertools import islice

from robustam_cli.base.names import escape, quote

SAMPLED = 200  # lines
MOST = 0.8  # the share of them that must agree
CSV_ROW = re.compile(r'(?:"(?:[^"]|"")++"|[^\s",;|][^\s,;|]*+)([,;|]|\t(?="))(?![0-9]+\s)')
HEADINGS = re.compile(
    r"""\s*"?(?:head ?)?(?:word|orthography|spelling|grapheme|lexeme|entry)s?"?[\t,;|]\s*"?"""
    r"(?:pronunciation|phoneme|phone|phonetic|transcription|ipa|pron)\w*\b.*",
    re.IGNORECASE,
)
PHRASE = re.compile(r"""\n([^\s"'#;]\S*+(?: [^\s\[#]\S*+)++)( *+\t|  )[ \t]*+([^\s#].*)""")
PLAIN = re.compile(r"^\S++( *+\t|  )[ \t]*+(\S.*)", re.MULTILINE)
WIDE_GAP = re.compile(r"  \S")
LINE = re.compile(r"^(?![#;]).*\S", re.MULTILINE)


def as_plain_lines(text: str) -> str:
    """The same lines as HTK would have them. A row of headings becomes blank."""
    sample = list(islice(LINE.finditer(text), SAMPLED))
    if heading := next((line for line in sample[:10] if HEADINGS.fullmatch(line[0])), None):
        text = "\n" * text.count("\n", 0, heading.end()) + text[heading.end() :]
        sample = list(islice(LINE.finditer(text), SAMPLED))
    separators = [found[1] for line in sample if (found := CSV_ROW.match(line[0]))]
    separator = max(",;|\t", key=separators.count)
    if separators.count(separator) > MOST * len(sample):
        return "\n".join(_from_csv(line, separator) for line in text.split("\n"))
    return _with_quoted_phrases(text) if "\t" in text or WIDE_GAP.search(text) else text


def _from_csv(line: str, separator: str) -> str:
    try:
        word, *rest = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) or [""]
    except csv.Error:
        return line
    if separator not in line or line.startswith(("#", ";;;")):
        return line if line.strip(separator + " ") else ""
    return " ".join([escape(word.strip()), *rest]) if word.strip() else " ".join(rest)


def _with_quoted_phrases(text: str) -> str:
    """What stands before the wide gap is one head word, if other lines show that its later words are no phones."""
    if not (phrases := PHRASE.findall("\n" + text)):
        return text
    plain = PLAIN.findall(text)
    phones = {phone for _, rest in plain for phone in rest.split()} | {
        phone for _, _, rest in phrases for phone in rest.split()
    }
    is_tabbed = sum(
        ("\t" in gap and "\t" not in rest.strip()) or rest[0].isdigit() for gap, rest in plain
    ) > len(phrases)
    if len(plain) < len(phrases):
        phones |= {
            phone for line in text.split("\n") if not PHRASE.match("\n" + line) for phone in line.split()[1:]
        }

    def quoted(found: re.Match[str]) -> str:
        later = found[1].split()[1:]
        is_phrase = (is_tabbed and "\t" in found[2]) or not phones.issuperset(later)
        return (
            f"\n{quote(found[1])} {found[3]}"
            if is_phrase and not re.match(r"[01]?\.[0-9]", later[0])
            else found[0]
        )

    return PHRASE.sub(quoted, "\n" + text)[1:]
