"""HERest's work with speakers: transforms (-u a), passes through them (-a -E), and MAP (-u p)."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from robustam_cli.adaptation.adapter import Adapter, Estimate, Speech
from robustam_cli.adaptation.cmllr import Cmllr
from robustam_cli.adaptation.map import map_estimate
from robustam_cli.adaptation.mllr import Mllr
from robustam_cli.adaptation.regression import Linear, Shape
from robustam_cli.adaptation.smap import Smap
from robustam_cli.base.errors import InputError
from robustam_cli.base.output import write_bytes
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.regression_tree import Classes, read_classes
from robustam_cli.hmm.io.transforms import format_transform
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.hmm.transforms import FEATURES, MEANS, Adapted, Transform
from robustam_cli.htk.call import Call
from robustam_cli.htk.models import ModelFiles
from robustam_cli.htk.transforms import TransformFiles
from robustam_cli.passes.by_speaker import map_speakers
from robustam_cli.search.acoustics import Acoustics
from robustam_cli.search.forced import Beam, ForcedSearch
from robustam_cli.workflows.adapt import warn_unadapted

ADAPT = ("HADAPT", "HEREST")
MAP = ("HMAP", "HEREST")


class Speaker(NamedTuple):
    speech: Speech
    aligner: Acoustics
    parent: Acoustics


class Speakers:
    """The corpus in groups of files that have the same transforms."""

    def __init__(self, call: Call, model: HmmSet, corpus: Corpus, beam: Beam, output: bool) -> None:
        self.files = files = TransformFiles(call, model)
        self._aligners, self._parents = files.voices("J", call.has("a")), files.voices("E", call.has("E"))
        letters = "K" * output + "J" * call.has("a") + "E" * call.has("E")
        names = {u: " ".join(files.name(letter, u) for letter in letters) for u in corpus.utterances}
        self.corpus, self._search = replace(corpus, speakers=names), ForcedSearch(model, corpus, beam)

    def of(self, own: Corpus) -> Speaker:
        first = own.utterances[0]
        return Speaker(Speech(own, self._search), self._aligners(first), self._parents(first))


def accumulate_adapted(call: Call, model: HmmSet, corpus: Corpus, beam: Beam) -> Statistics:
    """Input transforms align the speech, and parent transforms change the features that are summed."""
    speakers = Speakers(call, model, corpus, beam, output=False)

    def gather(_: str, own: Corpus) -> Statistics:
        speech, aligner, parent = speakers.of(own)
        if parent.model is not model:
            raise InputError("training under a parent transform (-E) needs CMLLR. Give such transforms.")
        return speech.gather(aligner, parent)

    total = sum(
        (part for _, part in map_speakers(gather, speakers.corpus, "Accumulating")), Statistics.zeros(model)
    )
    return replace(total, tally=_reported(total.tally, corpus))


def estimate_transforms(call: Call, files: ModelFiles, model: HmmSet, corpus: Corpus, beam: Beam) -> Tally:
    speakers = Speakers(call, model, corpus, beam, output=True)
    transforms, classes = speakers.files, _classes(call, speakers.files, model)
    method, folder = _method(call, classes), Path(call.value("K", ""))
    outputs = [transforms.name("K", own[0]) for own in speakers.corpus.by_speaker().values()]
    if len(set(outputs)) < len(outputs):
        raise InputError("a speaker of -h has several input or parent transforms. Use masks that agree.")

    def adapt(_: str, own: Corpus) -> Estimate:
        speech, aligner, parent = speakers.of(own.subset(own.utterances[: call.value("l") or None]))
        if parent.transform and method.kind == FEATURES:
            raise InputError("CMLLR on top of a CMLLR parent (-E) is not supported. Leave out -E.")
        name = transforms.name("K", own.utterances[0])
        estimate = Adapter(parent.model, method).from_speech(speech, aligner, parent)
        if not isinstance(transform := estimate.result, Transform):
            warn_unadapted(name, estimate.reason.partition(";")[0])
            transform = Transform.identity(method.kind, model)
        above = transforms.name("E", own.utterances[0]) if call.has("E") else None
        write_bytes(
            folder / name, format_transform(name, transform, model, classes.members, classes.name, above)
        )
        if call.config.flag("SAVESPKRMODELS", False, ADAPT):
            files.save_copy(Adapted(parent.model).then(transform).model, folder, name)
        return estimate._replace(result=None)

    estimates = map_speakers(adapt, speakers.corpus, "Adapting")
    return _reported(sum((estimate.tally for _, estimate in estimates), Tally()), corpus)


def map_adapted(call: Call, model: HmmSet, statistics: Statistics, flags: str) -> HmmSet:
    if call.config.choice("METHOD", "MAP", ("MAP", "SMAP"), MAP) == "MAP":
        return map_estimate(model, statistics, _tau(call), flags)
    adapted = Smap().fitted(model).estimate(model, statistics)
    weighted = map_estimate(model, statistics, _tau(call), "w") if "w" in flags else model
    return weighted.with_gaussians(
        (adapted if "m" in flags else model).means, (adapted if "v" in flags else model).variances
    )


def _tau(call: Call) -> float:
    if (tau := call.config.number("MAPTAU", 10.0, MAP)) < 0:
        raise call.config.error("MAPTAU", "is negative. Give a number of frames, such as 10.", MAP)
    return tau


def _classes(call: Call, transforms: TransformFiles, model: HmmSet) -> Classes:
    key = (
        "REGTREE"
        if call.config.choice("ADAPTKIND", "BASE", ("BASE", "TREE"), ADAPT) == "TREE"
        else "BASECLASS"
    )
    name = call.config.text(key, "global" if key == "BASECLASS" else None, ADAPT)
    if name is None:
        raise call.config.error(
            "ADAPTKIND", "needs a tree. Set REGTREE to the one that HHEd's RC wrote.", ADAPT
        )
    return read_classes(transforms.find(name), model, transforms.folders)


def _method(call: Call, classes: Classes) -> Linear:
    config = call.config
    constrained = config.choice("TRANSKIND", MEANS, (MEANS, FEATURES), ADAPT) == FEATURES
    if constrained and config.flag("SAVESPKRMODELS", False, ADAPT):
        raise config.error(
            "SAVESPKRMODELS", "is not supported with CMLLR, which changes features. Remove it.", ADAPT
        )
    return (Cmllr if constrained else Mllr)(
        regression_tree=classes.tree,
        matrix=_blocks(call),
        min_occupancy=config.number("SPLITTHRESH", 1000.0, ADAPT),
    )


def _blocks(call: Call) -> Shape:
    word, *numbers = call.config.text("BLOCKSIZE", "full", ADAPT).split() or [""]
    if word.lower() == "full":
        return "full"
    sizes = [int(number) for number in numbers if number.isdecimal() and int(number)]
    if word.lower() != "intvec" or len(sizes) != len(numbers) or sizes[:1] != [len(sizes) - 1]:
        raise call.config.error("BLOCKSIZE", 'is malformed. Write one such as "IntVec 3 13 13 13".', ADAPT)
    return sizes[1:]


def _reported(quiet: Tally, corpus: Corpus) -> Tally:
    tally = replace(quiet, skipped=[])
    for skipped in quiet.skipped:
        tally.skip(*skipped)
    tally.check(corpus.max_skipped)
    return tally
