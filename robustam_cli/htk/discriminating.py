"""HMMIRest's work on a model: from lattices or accumulators to the contrast, and then to a dump or an update."""

from dataclasses import replace
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.names import split_names
from robustam_cli.base.output import together, write_text
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Utterance
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.accumulator import sum_accumulators, write_accumulator
from robustam_cli.hmm.io.occupancies import format_occupancies
from robustam_cli.htk.adapting import through_transforms
from robustam_cli.htk.call import Call
from robustam_cli.htk.data import open_corpus
from robustam_cli.htk.labels import file_name, masked
from robustam_cli.htk.lattice_files import read_network
from robustam_cli.htk.models import ModelFiles
from robustam_cli.language.words import SENTENCE_END, SENTENCE_START
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.contrast import Contrast, Contrasting, Objective, contrast
from robustam_cli.passes.global_gaussian import first_usable
from robustam_cli.passes.runner import Runner
from robustam_cli.search.competitors import Arc, Phone, phone_classes, rivals_of
from robustam_cli.search.lattices.paths import paths_of, printed
from robustam_cli.search.lattices.slf import lattice_of
from robustam_cli.search.speaker_transforms import SpeakerTransforms
from robustam_cli.search.supervision import ModelNames
from robustam_cli.training.extended_update import Smoothing, extended_update

SIDES = "123"  # the last letter of each accumulator's name
FEWEST_FOR_MPE = 10  # frames, as in HTK
MASKS = {"q": "LATMASKNUM", "r": "LATMASKDEN"}


def reestimate(call: Call, flags: str) -> None:
    files, part = ModelFiles(call), call.value("p", -1)
    model = files.load(call.arguments[0])
    sums = _gathered(call, model) if part else _summed(call, model)
    if part > 0:
        with together():
            for side, statistics in zip(SIDES, sums.sides, strict=True):
                write_accumulator(Path(call.value("M", ""), f"HDR{part}.acc.{side}"), model, statistics)
        return
    taus = (_number(call, f"ISMOOTHTAU{letter}", 0.0) for letter in ("", "W", "T"))
    smoothing = Smoothing(_number(call, "E", 2.0), *taus)
    smoothing = replace(smoothing, fewest_frames=FEWEST_FOR_MPE) if _is_mpe(call) else smoothing
    files.save(extended_update(model, sums, smoothing, flags), call.value("o"))
    if call.has("s"):
        own = sums.reference
        write_text(call.value("s"), format_occupancies(model, own.state_occupancy(model), own.examples))


def _is_mpe(call: Call) -> bool:
    return call.config.flag("MPE", False, call.module)


def _number(call: Call, key: str, default: float) -> float:
    if (value := call.config.number(key, default, (call.module, "HFBLAT"))) < 0:
        raise call.config.error(key, "is negative. Give 0 or more.", (call.module, "HFBLAT"))
    return value


def _summed(call: Call, model: HmmSet) -> Contrast:
    paths = [file.path for file in call.files]
    stems = [{path[:-1] for path in paths if path.endswith(f".acc.{side}")} for side in SIDES]
    if odd := [path for path in paths if not all(path[:-1] in own for own in stems)]:
        raise InputError("is not one of a set HDR<i>.acc.1, .2 and .3. Give all three of each job.", odd[0])
    totals = (sum_accumulators([path for path in paths if path[-1] == side], model) for side in SIDES)
    numerator, denominator, reference = (total.statistics for total in totals)
    return Contrast(numerator, denominator, reference)


def _gathered(call: Call, model: HmmSet) -> Contrast:
    speech, runner = (
        Pass(open_corpus(call, labelled=False), Model(model, call.config), ModelNames()),
        Runner(),
    )
    speech = through_transforms(call, speech) if call.has("E") else speech
    transforms = speech.parents if isinstance(speech.parents, SpeakerTransforms) else SpeakerTransforms({})
    scale, classes = _number(call, "LATPROBSCALE", 1.0), phone_classes(model)
    lattices = _Lattices(
        call, model, first_usable(speech.corpus, speech.model.features, runner)[0].period, scale
    )
    rivals = {
        u: rivals_of(lattices.arcs("q", u), lattices.arcs("r", u), classes, once=False)
        for u in speech.corpus.utterances
    }
    objective = Objective("mpe" if _is_mpe(call) else "mmi", scale, cancels=False)
    sums = contrast(Contrasting(speech.corpus, speech.model, rivals, objective, transforms), runner)
    if objective.name == "mpe":
        print(f"MPE/MWE criterion is: {sums.value('mpe'):f} ( {sums.accuracy:f} / {sums.phones} )")
    else:
        print(f"MMI criterion per frame is: {sums.value('mmi'):f}")
    print(
        f"ML criterion per frame is: {sums.tally.per_frame:f} ({sums.tally.log_likelihood:f}/{sums.tally.frames})"
    )
    return sums


class _Lattices:
    def __init__(self, call: Call, model: HmmSet, period: float, scale: float) -> None:
        self._call, self._period, self._scale = call, period, scale
        self._hmms = {name: hmm for hmm, name in enumerate(model.hmm_names)} | dict(model.logical)

    def arcs(self, letter: str, utterance: Utterance) -> list[Arc]:
        """Of the lattice in a folder of this flag. A transcript is its best path."""
        path = self._find(letter, utterance)
        lattice = lattice_of(read_network(self._call, path))
        if lattice.phones is None:
            raise InputError("has no phone times (d=). Mark them with HDecode.mod -q tvaldm.", path)
        scores, words = lattice.scores(), printed(lattice, "word")
        log_probs = self._scale * (scores - lattice.acoustic - lattice.pronunciation_log_probs())

        def arc(index: int, start: int, end: int) -> Arc:
            assert lattice.phones is not None
            word = words[index] * (words[index] not in (SENTENCE_START, SENTENCE_END))
            phones = self._phones(lattice.phones[index], lattice.frames[lattice.starts[index]], path)
            return Arc(start, end, word, log_probs[index], phones)

        if letter == "q":
            return [arc(index, n, n + 1) for n, index in enumerate(paths_of(lattice).best(scores))]
        return [*map(arc, range(lattice.arcs), lattice.starts, lattice.ends)]

    def _find(self, letter: str, utterance: Utterance) -> str:
        call, name = self._call, masked(self._call, "LATFILEMASK", utterance.logical)
        inner = (
            masked(call, MASKS[letter], utterance.logical)
            if call.config.find(MASKS[letter], call.module)
            else ""
        )
        paths = [
            file_name(name, str(folder / inner), call.value("Q", "lat")) for folder in call.paths(letter)
        ]
        return next((path for path in paths if Path(path).exists() or Path(f"{path}.gz").exists()), paths[0])

    def _phones(self, marks: str, ticks: float, path: str) -> list[Phone]:
        """`marks` are such as ":a+b,0.12,-803.2:a-b,0.05:", and start at `ticks`."""
        phones = []
        for mark in filter(None, marks.split(":")):
            try:
                name, seconds, *_ = mark.split(",")
                start, ticks = ticks, ticks + float(seconds) * TICKS_PER_SECOND
                hmm = self._hmms[name if name in self._hmms else split_names(name)[0]]
                phones.append((hmm, round(start / self._period), round(ticks / self._period)))
                if not 0 <= phones[-1][1] <= phones[-1][2] < 2**31:
                    raise ValueError
            except (ValueError, LookupError, OverflowError):
                raise InputError(
                    f'"{mark}" is not an HMM of this model with its duration. Mark the lattice again, with -q tvaldm.',
                    path,
                ) from None
        return phones
