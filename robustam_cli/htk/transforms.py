"""Where HTK's tools find transforms and classes (-J -E -h), and where they put transforms (-K)."""

from functools import lru_cache
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.parallel import available_cores
from robustam_cli.corpus.io.speakers import speaker_from_mask
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.transforms import TransformReader
from robustam_cli.hmm.transforms import transformed
from robustam_cli.htk.call import Call
from robustam_cli.htk.labels import named_after
from robustam_cli.htk.table import UsageError
from robustam_cli.search.acoustics import Acoustics, Voices

DEFAULT_MASK = "*.%%%"


class TransformFiles:
    """A transform's file is named after its speaker, with the extension that follows its folder's flag."""

    def __init__(self, call: Call, model: HmmSet) -> None:
        self._call, self._model = call, model
        self.folders = [*call.paths("J"), *call.paths("E")]
        self._reader = TransformReader(model, self.folders)
        self._load = lru_cache(maxsize=4 * available_cores())(self._acoustics)

    def name(self, letter: str, utterance: Utterance) -> str:
        """Of the utterance's input (J), parent (E) or output (K) transform."""
        call, key = self._call, {"J": "INXFORMMASK", "E": "PAXFORMMASK"}.get(letter, "")
        mask = call.config.text(key, call.value("h", DEFAULT_MASK), (call.module, "HADAPT"))
        if not (speaker := speaker_from_mask(mask, utterance.logical)):
            raise InputError(
                f"the mask {mask} does not match it. Give -h one that fits its whole name.", utterance.logical
            )
        extensions = [values[1] for values in call.every(letter) if values[1:]]
        return ".".join([named_after(speaker), *extensions[:1]])

    def find(self, name: str, first: list[Path] | None = None) -> Path:
        folders = [*(first or []), *self.folders]
        for path in (folder / name for folder in [*folders, Path()]):
            if path.is_file():
                return path
        places = " or ".join(map(str, dict.fromkeys(folders))) or "the working folder"
        raise InputError(f'there is no "{name}" in {places}. Name its folder with -J.')

    def voices(self, letter: str, wanted: bool) -> Voices:
        """The model under each file's input (J) or parent (E) transform, if that is `wanted`."""
        if not wanted:
            plain = Acoustics(self._model)
            return lambda _: plain
        if not self._call.has(letter):
            raise UsageError(f"transforms are asked for, but -{letter} names no folder of them.")
        names = {utterance: self.name(letter, utterance) for utterance in self._call.files}
        paths = {name: self.find(name, self._call.paths(letter)) for name in dict.fromkeys(names.values())}
        return lambda utterance: self._load(paths[names[utterance]])

    def _acoustics(self, path: Path) -> Acoustics:
        return Acoustics(*transformed(self._model, self._reader.read(path)))
