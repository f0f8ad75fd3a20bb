"""The keys of a configuration that name an encoder."""

from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.config import Config
from robustam_cli.base.config_keys import ENCODER_KEYS
from robustam_cli.base.errors import InputError
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.settings import DEFAULT_CONFIG, MODULES, target_kind, with_analysis

KIND = "USER_Z"
RATE = 16_000  # Hz, which every encoder takes
LIBRARIES = ("onnxruntime", "onnx", "huggingface_hub", "safetensors", "ml_dtypes")


class Encoding(NamedTuple):
    name: str
    revision: str | None = None
    layers: tuple[int, ...] = ()  # by default the last
    joined: ParameterKind | None = None  # of HTK's analysis, whose values follow the encoder's

    @classmethod
    def named(cls, text: str, config: Config) -> "Encoding":
        """`text` is NAME or NAME@REVISION. `config` may choose the layers and what is joined."""
        name, _, revision = (text, "", "") if Path(text).is_dir() else text.partition("@")
        if not name:
            raise InputError("the encoder has no name. Give one such as openai/whisper-base.")
        if config.text("ENCODER", name, MODULES) != name:
            config = config.without("ENCODERREVISION")
        own = cls.of(config | Config.of(ENCODER=name))
        assert own
        return own._replace(revision=revision or own.revision)

    @classmethod
    def of(cls, config: Config) -> "Encoding | None":
        name = config.text("ENCODER", None, MODULES)
        if not name:
            return None
        words = config.text("ENCODERLAYER", "", MODULES).replace(",", " ").split()
        if not all(word.isdecimal() and len(word) < 4 and int(word) for word in words):
            raise config.error("ENCODERLAYER", "is not a layer. Count from 1, as in 6 or 4,6.", MODULES)
        layers = tuple(sorted(set(map(int, words))))
        revision = config.text("ENCODERREVISION", None, MODULES)
        return cls(name, revision, layers, target_kind(config, "ANALYSISKIND"))

    def describe(self, by_revision: bool) -> str:
        """The revision is the same wherever a folder is moved."""
        name = f"revision {str(self.revision)[:12]}" if by_revision else self.name
        layers = f"layer {','.join(map(str, self.layers))}" if self.layers else "the last layer"
        return f"{layers} of {name}" + f" with {self.joined}" * bool(self.joined)

    def settled(self) -> "Encoding":
        """With the revision and the layers that it now stands for. The encoder is looked up, but not run."""
        if missing := [name for name in LIBRARIES if not find_spec(name)]:
            raise InputError(
                f"the encoder {self.name} needs {missing[0]}. Install robustam with its `neural` extra: "
                "run `pip install '.[neural]'` in its folder."
            )
        from robustam_cli.features.encoders.checkpoint import find_checkpoint
        from robustam_cli.features.encoders.encoder import architecture_of

        checkpoint = find_checkpoint(self.name, self.revision)
        layers = self.layers or (architecture_of(checkpoint).layers,)
        return Encoding(checkpoint.name, checkpoint.revision, layers, self.joined)

    def added_to(self, config: Config, kind: str = KIND) -> Config:
        """`config` says how audio is read, where the frames lie, and how to analyse what is joined."""
        own = {
            "ENCODER": self.name,
            "ENCODERREVISION": self.revision,
            "ENCODERLAYER": ",".join(map(str, self.layers)),
            "ANALYSISKIND": self.joined,
        }
        given = {key: value for key, value in own.items() if value}
        return config.without(*own) | Config.of(TARGETKIND=kind, **given)


def with_encoder(config: Config, text: str | None) -> Config:
    """The settings with which `feats` writes the features of the encoder `text`, or of the one that `config` names."""
    encoding = Encoding.named(text, config) if text else Encoding.of(config)
    if not encoding:
        return config
    kind, config = target_kind(config), with_analysis(config)
    return encoding.settled().added_to(config, str(kind) if kind and kind.base == "USER" else KIND)


def without_encoder(config: Config) -> Config:
    """The settings of MFCCs on the same frames."""
    if not any(key in config for key in ENCODER_KEYS):
        return config
    return config.without(*ENCODER_KEYS, "ANALYSISKIND") | Config.of(TARGETKIND=target_kind(DEFAULT_CONFIG))
