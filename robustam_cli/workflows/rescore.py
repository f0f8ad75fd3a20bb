"""Reading lattices back, and finding their best sentences under another language model or other scales."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError, UnusableUtterance
from robustam_cli.base.output import write_text, writing
from robustam_cli.base.parallel import ordered_map
from robustam_cli.corpus.io.mlf import HEADER
from robustam_cli.corpus.tally import Tally
from robustam_cli.language.io.compiled_lm import read_language_model
from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.language.io.slf import read_slf
from robustam_cli.search.lattices.expansion import Rescorer
from robustam_cli.search.lattices.lattice import Scales
from robustam_cli.search.lattices.nbest import best_hypothesis
from robustam_cli.search.lattices.slf import TICK, format_lattice, lattice_of, pronunciation_number
from robustam_cli.search.tuning import Calibration
from robustam_cli.workflows.decode import Outputs, decoded, format_decoded


class Rescoring(NamedTuple):
    """What is None stays as each lattice has it."""

    lm: Path | None = None
    dictionary: Path | None = None
    lm_scale: float | None = None
    word_penalty: float | None = None


def lattices_in(folder: Path) -> list[Path]:
    if not (paths := sorted(folder.glob("*.lat"))):
        raise InputError("is not a folder of .lat files. Give one that `decode --lattices` wrote.", folder)
    return paths


def rescore_lattices(
    paths: list[Path], rescoring: Rescoring, outputs: Outputs, output: Path, max_skipped: float
) -> Tally:
    """The tally counts no frames, since a lattice has only times."""
    rescorer = Rescorer(read_language_model(rescoring.lm)) if rescoring.lm else None
    lexicon = read_dictionary(rescoring.dictionary) if rescoring.dictionary else None
    given = {name: value for name in Scales._fields if (value := getattr(rescoring, name)) is not None}
    tally = Tally()
    with writing(output, "" if outputs.format == "ctm" else f"{HEADER}\n") as write:
        networks = ordered_map(read_slf, paths, 1, "Rescoring")
        for path, network in zip(paths, networks, strict=True):
            name, lattice = path.stem, lattice_of(network, lexicon)
            if not lattice.acoustic.any():
                raise InputError("has no acoustic scores (a=). Give a lattice as a decoder wrote it.", path)
            try:
                lattice = rescorer(lattice) if rescorer else lattice
            except UnusableUtterance as reason:
                tally.skip(name, str(reason))
                continue
            lattice = replace(lattice, scales=lattice.scales._replace(**given))
            best = best_hypothesis(lattice)
            tally.count(0, best.log_likelihood)
            write(format_decoded(name, decoded(best, TICK, outputs, Calibration()), outputs.format))
            if outputs.lattices:
                text = format_lattice(lattice, name, TICK, lambda way: pronunciation_number(way, None))
                write_text(outputs.lattices / path.name, text)
        tally.check(max_skipped)
    return tally
