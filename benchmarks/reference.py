"""HTK's last model of speechocean762, and the features and scripts that the benchmarks give it."""

from collections.abc import Sequence
from pathlib import Path

from contests import Contests


class Reference(Contests):
    def __init__(self, shared: Path, work: Path) -> None:
        super().__init__(shared, work)
        self._inputs = self.pipeline / "speechocean762"
        self._reference = self.shared / "htk-reference" / "speechocean762"
        self._list = self._reference / "tiedlist"
        self._model = ["-C", self.pipeline / "train.conf"]
        self._model += ["-H", self._reference / "macros", "-H", self._reference / "hmmdefs"]

    def _names(self, part: str) -> list[str]:
        return (self._inputs / f"{part}.list").read_text().split()

    def _pairs(self, names: Sequence[str], folder: str) -> str:
        self.emptied(folder).mkdir()
        self.wavs("speechocean762")
        lines = (f"wav/speechocean762/{name}.wav {folder}/{name}.mfc\n" for name in names)
        (self.work / "pairs.scp").write_text("".join(lines))
        return "pairs.scp"

    def _script(self, part: str, step: int = 1) -> str:
        folder = self._features
        lines = (f"{folder}/{name}.mfc\n" for name in self._names(part)[step - 1 :: step])
        (self.work / f"{part}.scp").write_text("".join(lines))
        return f"{part}.scp"

    @property
    def _features(self) -> str:
        if not (self.work / "mfc").exists():
            pairs = self._pairs(self._names("train") + self._names("test"), "mfc.part")
            self.command(2, "feats", "-C", self.pipeline / "code.conf", "-S", pairs)
            (self.work / "mfc.part").rename(self.work / "mfc")
        return "mfc"
