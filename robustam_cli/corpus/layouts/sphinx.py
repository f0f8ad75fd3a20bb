"""SphinxTrain's layout: etc/NAME.transcription, etc/NAME.fileids and wav/."""

import re
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.text import composed, on_disk, read_lines
from robustam_cli.corpus.io.script import is_file
from robustam_cli.corpus.io.signatures import AUDIO_EXTENSIONS
from robustam_cli.corpus.layouts.recording import Recording, absolute
from robustam_cli.language.io.dictionary_lines import VARIANT
from robustam_cli.language.io.sentences import words_of

LINE = re.compile(r"(.*)\(([^()]+)\)")
ENDINGS = [f".{case(extension)}" for case in (str.lower, str.upper) for extension in AUDIO_EXTENSIONS]


def read_sphinx(transcription: Path) -> list[Recording]:
    """The speaker is the folder that the .fileids names; with no folder, each utterance is its own."""
    transcripts = _read_transcription(transcription)
    fileids = transcription.with_suffix(".fileids")
    if not fileids.exists():
        raise InputError("no such file. It must list the audio, as speaker/name, one a line.", fileids)
    etc = absolute(transcription).parent
    bases = [etc.parent / "wav", etc / "wav", etc.parent, etc]
    recordings = []
    for number, fileid in read_lines(fileids):
        fileid = fileid.replace("\\", "/")
        *folders, name = composed(fileid).split("/")
        _, words = transcripts.pop(name, (0, None))
        paths = (on_disk(f"{base / fileid}{ending}") for base in bases for ending in ENDINGS)
        path = next(filter(is_file, paths), f"{bases[0] / fileid}.wav")
        recordings.append(
            Recording(name, path, words, folders[-1] if folders else name, f"{fileids}:{number}")
        )
    for name, (number, _) in transcripts.items():
        raise InputError(f'"{name}" is not in {fileids.name}. Add its audio there.', transcription, number)
    return recordings


def _read_transcription(path: Path) -> dict[str, tuple[int, list[str]]]:
    transcripts: dict[str, tuple[int, list[str]]] = {}
    for number, line in read_lines(path):
        match = LINE.fullmatch(line)
        if match is None:
            raise InputError("does not end with its utterance's name. Write: WORDS (name)", path, number)
        name = composed(match[2].strip()).replace("\\", "/").rpartition("/")[2]
        words = [_without_variant(word) for word in words_of(match[1]) if word != "<sil>"]
        first, _ = transcripts.setdefault(name, (number, words))
        if first != number:
            raise InputError(f'"{name}" is also on line {first}. Give each its own name.', path, number)
    if not transcripts:
        raise InputError("is empty. Write on each line: WORDS (name)", path)
    return transcripts


def _without_variant(word: str) -> str:
    variant = VARIANT.fullmatch(word)
    return variant[1] if variant else word
