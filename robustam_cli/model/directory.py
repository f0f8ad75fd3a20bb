"""Model directories: `macros`, `hmmdefs`, `hmmlist` and `config`, and what later stages need beside them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from robustam_cli.base.config import Config, format_config, read_configs
from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.output import together, write_bytes, write_folder, write_text
from robustam_cli.base.text import read_bytes
from robustam_cli.features.voices import KEY
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.contexts import CONTEXTS
from robustam_cli.hmm.io.hmmlist import format_hmm_list
from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.model.derived import CANONICAL, NORMALISED, ORIGIN, write_scorer
from robustam_cli.model.model import Model
from robustam_cli.model.named import is_pack
from robustam_cli.model.recipe import FILE as RECIPE

HABITS, NORMALISER, USAGE = "boundaries", "normaliser", "pronunciations"
FILES = (
    "macros",
    "hmmdefs",
    "hmmlist",
    "config",
    "trees",
    "priors",
    "growth",
    "sizing",
    "stats",
    NORMALISED,
    HABITS,
    CONTEXTS,
    NORMALISER,
    RECIPE,
    USAGE,
)
# What a model needs beside its FILES. `sizing` only tells of its training.
_BESIDE = (ORIGIN, "shares", "tuning", *(f"{CANONICAL}/{name}" for name in (*FILES, ORIGIN)))
PACKED = (*(name for name in FILES if name != "sizing"), *_BESIDE)


def load_model(paths: Sequence[Path], hmm_list: Path | None = None) -> Model:
    """Load one model directory or pack, or MMFs."""
    if len(paths) == 1 and is_pack(paths[0]):
        from robustam_cli.model.pack import unpacked

        try:
            return replace(load_model([unpacked(paths[0])], hmm_list), pack=paths[0].absolute())
        except InputError as error:
            raise InputError(str(error).replace(f"{unpacked(paths[0])}/", ""), paths[0]) from None
    folder = next((path for path in paths if path.is_dir()), None)
    if folder is None:
        return Model(read_mmfs(paths, hmm_list))
    if len(paths) > 1:
        raise InputError(
            "is a model directory, which cannot be joined with other models. Give one -H.", folder
        )
    if not (folder / "hmmdefs").exists():
        raise InputError("is not a model directory: it has no hmmdefs. Check the path.", folder)

    from robustam_cli.features.io.normaliser import read_normaliser
    from robustam_cli.hmm.habits import read_habits
    from robustam_cli.hmm.io.growth import read_growth
    from robustam_cli.hmm.io.trees import read_trees
    from robustam_cli.hmm.priors import read_priors
    from robustam_cli.hmm.size_curve import read_size_curve
    from robustam_cli.language.usage import read_usage

    def present(*names: str) -> list[Path]:
        return [folder / name for name in names if (folder / name).exists()]

    hmms = read_mmfs(present("macros", "hmmdefs"), hmm_list or next(iter(present("hmmlist")), None))
    return Model(
        hmms,
        read_configs(present("config"), stored=True),
        read_trees(folder / "trees") if present("trees") else None,
        read_priors(folder / "priors", hmms.dims) if present("priors") else None,
        folder,
        read_growth(folder / "growth", hmms) if present("growth") else None,
        read_size_curve(folder / "sizing") if present("sizing") else None,
        steps=tuple(map(read_normaliser, present(NORMALISER))),
        habits=read_habits(folder / HABITS) if present(HABITS) else None,
        usage=read_usage(folder / USAGE) if present(USAGE) else None,
    )


def check_destination(folder: Path) -> None:
    """Saving replaces or removes all of `FILES`, so it must not meet any that are not a model's."""
    if folder.exists() and not folder.is_dir():
        raise InputError("is a file, but a model is written as a directory. Choose another output.", folder)
    held = [name for name in FILES if (folder / name).exists()]
    if held and not {"macros", "hmmdefs"} & set(held):
        raise InputError(
            f"is not a model directory, and its {listing(held)} would be lost. Choose another output.", folder
        )


def save_model(
    folder: Path, model: Model, statistics: Statistics | None = None, binary: bool = False
) -> None:
    """With the `statistics` of the pass that made it, the directory also gets HERest's `stats` file."""
    from robustam_cli.hmm.io.occupancies import format_occupancies

    stats = None
    if statistics:
        stats = format_occupancies(model.hmms, statistics.state_occupancy(model.hmms), statistics.examples)
    _write(folder, model, stats, binary)


def copy_model(source: Path | None, model: Model, folder: Path) -> None:
    """Save `model` with the occupancies of the directory `source`, which has the same states."""
    stats = read_bytes(source / "stats") if source and (source / "stats").exists() else None
    _write(folder, model, stats, binary=False)


def copy_whole(model: Model, folder: Path) -> None:
    """Save a model whose Gaussians are as they were loaded, so that all which lay beside them still holds."""
    kept = (RECIPE, NORMALISED, CONTEXTS, *_BESIDE)
    paths = {name: model.folder / name for name in kept} if model.folder else {}
    beside = {name: read_bytes(path) for name, path in paths.items() if path.is_file()}
    with together(folder):
        save_canonical(folder, model, None)
        copy_model(model.folder, model, folder)
        for name, content in beside.items():
            write_bytes(folder / name, content)


def save_derived(folder: Path, base: Model, scorer: Scorer, digest: str, binary: bool = False) -> None:
    """`digest` is the base's. The priors are left out, since they describe the base's training speakers."""
    from robustam_cli.hmm.io.origin import format_origin

    hmms = scorer.folded()
    with together(folder):
        save_model(folder, replace(base, hmms=hmms, priors=None), binary=binary)
        write_text(folder / ORIGIN, format_origin(digest))
        if scorer.transform:
            write_scorer(folder, scorer, hmms)


def save_canonical(folder: Path, model: Model, canonical: HmmSet | None) -> None:
    """Put it inside the directory of `model`; or with None, remove that of an earlier run."""
    from robustam_cli.hmm.io.origin import gaussians_digest

    if canonical:
        save_derived(folder / CANONICAL, model, Scorer(canonical), gaussians_digest(model.hmms))
    elif (folder / CANONICAL / ORIGIN).exists():
        write_folder(folder / CANONICAL, dict.fromkeys([ORIGIN, *FILES]))
        with suppress(OSError):
            (folder / CANONICAL).rmdir()


def _write(folder: Path, model: Model, stats: str | bytes | None, binary: bool) -> None:
    from robustam_cli.features.io.normaliser import format_normaliser
    from robustam_cli.hmm.habits import format_habits
    from robustam_cli.hmm.io.growth import format_growth
    from robustam_cli.hmm.io.mmf_writer import format_mmfs
    from robustam_cli.hmm.io.trees import format_trees
    from robustam_cli.hmm.priors import format_priors
    from robustam_cli.hmm.size_curve import format_size_curve
    from robustam_cli.language.usage import format_usage

    check_destination(folder)
    hmms = model.hmms
    macros, hmmdefs = format_mmfs(hmms, binary)
    config = (
        model.config
        if "TARGETKIND" in model.config
        else model.config | Config.of(TARGETKIND=hmms.source_kind)
    )
    if model.normaliser:
        config = config.without(KEY) | Config.of(**{KEY: True})
    write_folder(
        folder,
        {
            "macros": macros,
            "hmmlist": format_hmm_list(hmms),
            "config": format_config(config),
            "trees": format_trees(model.forest) if model.forest else None,
            "priors": format_priors(model.priors) if model.priors else None,
            "growth": format_growth(model.growth, hmms) if model.growth else None,
            "sizing": format_size_curve(model.curve) if model.curve else None,
            HABITS: format_habits(model.habits) if model.habits else None,
            NORMALISER: format_normaliser(model.normaliser) if model.normaliser else None,
            USAGE: format_usage(model.usage) if model.usage else None,
            RECIPE: None,
            "stats": stats,
            NORMALISED: None,
            CONTEXTS: None,
            "hmmdefs": hmmdefs,
        },
    )


def model_figures(hmms: HmmSet) -> dict[str, int]:
    return {
        "models": len(hmms.logical),
        "physical_models": len(hmms.hmm_names),
        "states": hmms.states,
        "gaussians": hmms.gaussians,
    }
