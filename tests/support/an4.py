"""Where AN4's features, the HTK pipeline's inputs and HTK's outputs are."""

from support.files import put

HMM_LISTS = {
    "mono": "monophones", "sp": "monophones", "tri": "triphones", "tied": "tiedlist", "mix": "tiedlist",
    "split": "tiedlist",
}  # fmt: skip


class An4:
    mask = "*-%%%%*-b.mfc"  # finds the speaker in the name of a feature file

    def __init__(self, shared, folder):
        self.folder = folder
        self.corpus = shared / "corpora/an4"
        self.reference = shared / "htk-reference/an4"
        self.inputs = shared / "htk-pipeline/an4"  # dict, bigram.arpa, questions.hed, train.mlf, test.mlf
        self.config = shared / "htk-pipeline/train.conf"
        self.train, self.test = folder / "train.scp", folder / "test.scp"

    def make(self, robustam):
        audio = sorted((self.corpus / "wav").rglob("*.flac"))
        pairs = "".join(f'"{path}" "{self.features(path.stem)}"\n' for path in audio)
        robustam("feats", "-C", self.config.with_name("code.conf"), "-S", put(self.folder / "pairs", pairs))
        for script in (self.train, self.test):
            put(script, "".join(f"{self.features(name)}\n" for name in self.names(script.stem)))

    def features(self, name):
        return self.folder / "mfc" / f"{name}.mfc"

    def names(self, part):
        """The utterances of "train" or "test"."""
        return (self.inputs / f"{part}.list").read_text().split()

    def script(self, path, part, chosen):
        """Write a script of the slice `chosen` of "train" or "test"."""
        return put(path, "".join(f"{self.features(name)}\n" for name in self.names(part)[chosen]))

    def files(self, stage, like=None):
        """The MMFs and the HMM list of one of HTK's models, such as "mix4". `like` is a stage with its list."""
        kind = (like or stage).rstrip("0123456789")
        names = self.inputs / "phones" if kind == "flat" else self.reference / HMM_LISTS[kind]
        return [self.reference / stage / "macros", self.reference / stage / "hmmdefs"], names

    def model(self, stage):
        """The options that load one of HTK's models."""
        (macros, hmmdefs), names = self.files(stage)
        return "-H", macros, "-H", hmmdefs, "--hmm-list", names

    def mmfs(self, stage):
        """The flags with which HTK's tools load one of its models."""
        return "-H", self.reference / stage / "macros", "-H", self.reference / stage / "hmmdefs"

    def work_in(self, folder, without=()):
        """Make `folder` stand for HTK's work directory, with the features. Its entries are links: only read them."""
        for entry in (self.folder / "mfc", *self.reference.iterdir()):
            if entry.name not in without:
                (folder / entry.name).symlink_to(entry)
