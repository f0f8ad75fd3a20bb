"""Where HTK's tools find transforms and classes (-J -E -h), and where they put transforms (-K)."""

from dataclasses import replace
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.io.speakers import speaker_from_mask
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.htk.call import Call
from robustam_cli.htk.labels import named_after
from robustam_cli.htk.table import UsageError
from robustam_cli.search.speaker_transforms import SpeakerTransforms

DEFAULT_MASK = "*.%%%"


class TransformFiles:
    """A transform's file is named after its speaker, with the extension that follows its folder's flag."""

    def __init__(self, call: Call) -> None:
        self._call, self.folders = call, [*call.paths("J"), *call.paths("E")]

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

    def by_speaker(self, corpus: Corpus, letters: str) -> Corpus:
        """Files that have the same transforms of these kinds count as one speaker."""
        speakers = {u: " ".join(self.name(letter, u) for letter in letters) for u in corpus.utterances}
        return replace(corpus, speakers=speakers)

    def transforms(self, letter: str, wanted: bool, corpus: Corpus) -> SpeakerTransforms:
        """Each speaker's input (J) or parent (E) transform, if that is `wanted`."""
        if wanted and not self._call.has(letter):
            raise UsageError(f"transforms are asked for, but -{letter} names no folder of them.")
        speakers, first = corpus.by_speaker() if wanted else {}, self._call.paths(letter)
        paths = {speaker: self.find(self.name(letter, own[0]), first) for speaker, own in speakers.items()}
        return SpeakerTransforms(paths, self.folders, any_model=True)
