"""What kind of file this is, judged by its content."""

import re
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.names import split_names
from robustam_cli.base.text import decode_text, read_bytes
from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.corpus.io.audio import has_audio_signature, starts_like_stream
from robustam_cli.features.io.parameters import find_header
from robustam_cli.hmm.io import contexts
from robustam_cli.hmm.io.accumulator import is_accumulator
from robustam_cli.language.io.compiled_lm import is_compiled_lm
from robustam_cli.language.io.dictionary_tables import as_plain_lines
from robustam_cli.model.derived import NORMALISED_FORMAT
from robustam_cli.model.named import is_pack
from robustam_cli.online.stream_state import is_stream_state

HEAD = 1 << 20  # characters of a text that are looked at
BINARY_MMF = re.compile(rb'~[a-z]\s*("[^"\n]*")?\s*:')
GZIP = b"\x1f\x8b"
JSON_FORMATS = (
    "gaussian tree", "growth", "sizing", "tuning", "made-from", "typed text", "boundaries", "normaliser",
    "recipe", "pronunciations", "origin", "shares",
)  # fmt: skip

# The first that is found in a text decides.
SIGNS = {
    "mlf": r"\A\s*#!MLF!#",
    **{name: rf'\A\s*\{{\s*"format":\s*"robustam {name}"' for name in JSON_FORMATS},
    "alignment table": r"\A\W?file,speaker,word,phone,",
    "elan": r"\A\s*(<\?xml.*?>\s*)?<ANNOTATION_DOCUMENT",
    "textgrid": r'\A\s*(File\s+type\s*=\s*)?"ooTextFile',
    "weights": r"\A(\s*+#.*\n)*+\s*+(robustam-weights|overall)[ \t]+[-+.\d]",
    "transform": r"\A\s*~[abjr]\b",
    "mmf": r'(?i)\A\s*(~[a-z]\s*["<:]|~[a-z] \S+\s*<|<BeginHMM>)',
    "rttm": r"^[ \t]*SPEAKER\s+\S+\s+\d+\s+[\d.]+\s+[\d.]+\s+<NA>",
    "arpa": r"^\\data\\",
    "slf": r"^[ \t]*(VERSION=\S+\s[\s\S]*^[ \t]*[IJ]=|(N|NODES)=\d+\s+(L|LINKS)=)",
    "trees": r"""^[ \t]*\S+\[\d+\]"?\s+[{"]""",
    "questions": r"^[ \t]*C?QS\s+\S.*\{",
    "stats": r'\A\s*\d+\s+"\S+"\s+\d+\s+\d+\.\d',
    "config": r"\A(\s*+#.*\n)*+\s*+(\w+\s*:\s*)?[A-Za-z]\w*[ \t]*=(?![^\n]*\]$)",
}
FILE_NAME = re.compile(r"[^<]*/.*|.*\.[A-Za-z]\w{1,5}(\[\d+,\d+\])?")
DICTIONARY_NAME = re.compile("dic|lex", re.IGNORECASE)
KALDI_TABLES = ("wav.scp", "text", "segments")
EDIT_SCRIPTS = (".hed", ".led", ".ded")


def type_of(path: Path) -> str:
    """The `type` that `inspect` reports."""
    if path.is_dir():
        return _folder(path)
    if is_pack(path):
        return "packed model"
    if is_compiled_lm(path):
        return "compiled lm"
    content = read_bytes(path)
    if not content.strip():
        raise InputError("is empty. Copy or make it again.", path)
    if is_accumulator(path):
        return "accumulator"
    if content.startswith(NORMALISED_FORMAT.encode()):
        return "normalised model"
    if content.startswith(contexts.FORMAT.encode()):
        return "contexts"
    if is_stream_state(content):
        return "stream state"
    if has_audio_signature(content):
        return "audio"
    if BINARY_MMF.match(content):
        return "transform" if content[1] in b"abjr" else "mmf"
    if content.startswith(GZIP):
        return "arpa"
    header = find_header(content)
    whole = header and header.file_size == len(content)
    if not whole and (text := _as_text(content, path)):
        if kind := _text(text, path):
            return kind
    elif header:
        return "audio" if header.is_waveform else "features"
    elif starts_like_stream(content):
        return "audio"
    raise InputError(
        "is in none of the formats that robustam reads. Check that it is the file you meant.", path
    )


def _as_text(content: bytes, path: Path) -> str | None:
    try:
        return decode_text(content, path)[:HEAD]
    except InputError:
        return None


def _folder(path: Path) -> str:
    if (path / "hmmdefs").exists():
        return "model directory"
    if DataDirectory(path).exists():
        return "data directory"
    if any(path.glob("*.xform")) or any(path.glob("*/origin")):
        return "adapted speakers"
    raise InputError(
        "is neither a model directory (with hmmdefs) nor a data directory (with audio.scp). "
        "Name a file in it, or run `robustam prepare` on it.",
        path,
    )


def _text(text: str, path: Path) -> str | None:
    for kind, sign in SIGNS.items():
        if re.search(sign, text, re.MULTILINE):
            return kind
    lines = (as_plain_lines(text) if DICTIONARY_NAME.search(path.name) else text).split("\n")[:1000]
    rows = [row for line in lines if not line.startswith(";;;") and (row := split_names(line))]
    return _table(rows, path) if rows else None


def _table(rows: list[list[str]], path: Path) -> str | None:
    """Plain columns of names carry no mark. Where the content could be either, the file's name decides."""
    widths = {len(row) for row in rows}
    if path.suffix in EDIT_SCRIPTS:
        return "edit script"
    sphinx = all(len(row) > 1 and row[-1][0] + row[-1][-1] == "()" for row in rows)
    if sphinx or path.name in KALDI_TABLES or path.name.startswith("spk2"):
        return "corpus table"
    if path.suffix in (".lab", ".rec") or all(len(row) > 2 and (row[0] + row[1]).isdigit() for row in rows):
        return "labels"
    if all(FILE_NAME.fullmatch(row[-1]) for row in rows) and (max(widths) < 3 or path.suffix == ".scp"):
        return "script"
    if widths == {2} and ("2spk" in path.name or path.name == "utt2uniq"):
        return "speakers"
    named = DICTIONARY_NAME.search(path.name)
    whole_words = all(len(row) > 1 and row[0] != row[1] and row[0].lower() == row[1].lower() for row in rows)
    if whole_words:
        return "dictionary"
    if max(widths) <= 2 and (1 in widths or not named):
        return "hmm list"
    phones = [field for row in rows for field in row[1:] if field[0] != "[" and "." not in field[:2]]
    short = sum(len(phone) <= 4 or "-" in phone or "+" in phone for phone in phones)
    return "dictionary" if short > 0.8 * len(phones) or (max(widths) <= 4 and named) else None
