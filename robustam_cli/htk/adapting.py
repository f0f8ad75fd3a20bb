"""HERest's work with speakers: transforms (-u a), passes through them (-a -E), and MAP (-u p)."""

from dataclasses import replace
from pathlib import Path

from robustam_cli.adaptation.adapter import Adapter
from robustam_cli.adaptation.cmllr import Cmllr
from robustam_cli.adaptation.map import map_estimate
from robustam_cli.adaptation.mllr import Mllr
from robustam_cli.adaptation.regression import Linear, Shape
from robustam_cli.adaptation.smap import Smap
from robustam_cli.adaptation.speaker import warn_unadapted
from robustam_cli.base.errors import InputError
from robustam_cli.base.output import write_bytes
from robustam_cli.base.protection import allow_update
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.regression_tree import Classes, read_classes
from robustam_cli.hmm.io.transforms import format_transform
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.hmm.transforms import FEATURES, MEANS, Transform
from robustam_cli.htk.call import Call
from robustam_cli.htk.models import ModelFiles
from robustam_cli.htk.transforms import TransformFiles
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.runner import Runner
from robustam_cli.workflows.speakers import each_speaker

ADAPT = ("HADAPT", "HEREST")
MAP = ("HMAP", "HEREST")


def through_transforms(call: Call, speech: Pass, also: str = "") -> Pass:
    """Input transforms align the speech, and parent transforms change the features that are summed."""
    files = TransformFiles(call)
    corpus = files.by_speaker(speech.corpus, also + "J" * call.has("a") + "E" * call.has("E"))
    inputs, parents = (
        files.transforms("J", call.has("a"), corpus),
        files.transforms("E", call.has("E"), corpus),
    )
    if call.has("E") and not also:
        scorers = parents.scorers(speech.model.hmms, corpus, 1)
        if any(scorers(own[0]).model is not speech.model.hmms for own in corpus.by_speaker().values()):
            raise InputError("training under a parent transform (-E) needs CMLLR. Give such transforms.")
    return replace(speech, corpus=corpus, transforms=inputs, parents=parents)


def estimate_transforms(call: Call, files: ModelFiles, speech: Pass) -> Tally:
    speech, transforms, runner = through_transforms(call, speech, "K"), TransformFiles(call), Runner()
    model, corpus = speech.model.hmms, speech.corpus
    classes = _classes(call, transforms, model)
    method, folder = _method(call, classes), Path(call.value("K", ""))
    outputs = [transforms.name("K", own[0]) for own in corpus.by_speaker().values()]
    if len(set(outputs)) < len(outputs):
        raise InputError("a speaker of -h has several input or parent transforms. Use masks that agree.")
    aligners, parents = speech.scorers(speech.transforms, runner), speech.scorers(speech.parents, runner)

    def adapt(own: Corpus, threads: Runner) -> Tally:
        first, own = own.utterances[0], own.subset(own.utterances[: call.value("l") or None])
        name, parent = transforms.name("K", first), parents(first)
        if parent.transform and method.kind == FEATURES:
            raise InputError("CMLLR on top of a CMLLR parent (-E) is not supported. Leave out -E.")
        estimate = Adapter(parent.model, method).from_speech(
            replace(speech, corpus=own), threads, aligners(first), parent
        )
        if estimate.transform is None:
            warn_unadapted(name, estimate.reason.partition(";")[0])
        transform = estimate.transform or Transform.identity(method.kind, model)
        above = transforms.name("E", first) if call.has("E") else None
        allow_update([folder / name])  # It may be the input transform, estimated again.
        write_bytes(
            folder / name, format_transform(name, transform, model, classes.members, classes.name, above)
        )
        if call.config.flag("SAVESPKRMODELS", False, ADAPT):
            files.save_copy(Scorer(parent.model).then(transform).model, folder, name)
        return estimate.tally

    tally = sum((own for _, own in each_speaker(adapt, corpus, runner, "Adapting")), Tally())
    tally.warn().check(corpus.max_skipped)
    return tally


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


def _key(call: Call, name: str) -> str:
    """A setting for the kind of transform in use, such as CMLLRBLOCKSIZE, comes before the general one."""
    own = call.config.text("TRANSKIND", MEANS, ADAPT).upper() + name
    return own if call.config.find(own, ADAPT) else name


def _classes(call: Call, transforms: TransformFiles, model: HmmSet) -> Classes:
    key = (
        "REGTREE"
        if call.config.choice(_key(call, "ADAPTKIND"), "BASE", ("BASE", "TREE"), ADAPT) == "TREE"
        else "BASECLASS"
    )
    name = call.config.text(_key(call, key), "global" if key == "BASECLASS" else None, ADAPT)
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
        min_occupancy=config.number(_key(call, "SPLITTHRESH"), 1000.0, ADAPT),
    )


def _blocks(call: Call) -> Shape:
    word, *numbers = call.config.text(_key(call, "BLOCKSIZE"), "full", ADAPT).split() or [""]
    if word.lower() == "full":
        return "full"
    sizes = [int(number) for number in numbers if number.isdecimal() and int(number)]
    if word.lower() != "intvec" or len(sizes) != len(numbers) or sizes[:1] != [len(sizes) - 1]:
        raise call.config.error(
            _key(call, "BLOCKSIZE"), 'is malformed. Write one such as "IntVec 3 13 13 13".', ADAPT
        )
    return sizes[1:]
