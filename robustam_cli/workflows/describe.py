"""What any file of ours or HTK's holds."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from robustam_cli.base import plain
from robustam_cli.base.config import read_configs
from robustam_cli.base.errors import listing
from robustam_cli.base.text import read_bytes, read_lines, read_text
from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.corpus.io.audio import read_audio
from robustam_cli.corpus.io.elan import read_eaf
from robustam_cli.corpus.io.intervals import read_rows
from robustam_cli.corpus.io.label_file import read_label_file
from robustam_cli.corpus.io.mlf import read_mlf
from robustam_cli.corpus.io.rttm import read_rttm
from robustam_cli.corpus.io.script import read_script
from robustam_cli.corpus.io.speakers import read_speakers
from robustam_cli.corpus.io.textgrid import read_textgrid
from robustam_cli.corpus.io.typed import read_typed
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Transcript
from robustam_cli.features.io.normaliser import read_normaliser
from robustam_cli.features.io.parameters import read_parameters
from robustam_cli.features.made_from import read_record
from robustam_cli.hmm.habits import read_habits
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.accumulator import read_accumulator
from robustam_cli.hmm.io.accumulator_trailer import parse_trailer
from robustam_cli.hmm.io.contexts import read_contexts
from robustam_cli.hmm.io.gaussian_tree import read_gaussian_tree, read_unordered_tree
from robustam_cli.hmm.io.growth import read_branches
from robustam_cli.hmm.io.hmmlist import read_hmm_list
from robustam_cli.hmm.io.mmf_reader import assemble, read_definitions
from robustam_cli.hmm.io.mmf_tokens import Tokens
from robustam_cli.hmm.io.occupancies import read_occupancy_rows
from robustam_cli.hmm.io.origin import read_origin
from robustam_cli.hmm.io.questions import read_questions
from robustam_cli.hmm.io.regression_tree import read_regression_tree
from robustam_cli.hmm.io.trees import read_trees
from robustam_cli.hmm.io.weights import read_weights
from robustam_cli.hmm.size_curve import read_size_curve
from robustam_cli.hmm.trees import Forest
from robustam_cli.language.io.compiled_lm import read_language_model
from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.language.io.slf import read_slf
from robustam_cli.language.usage import read_usage
from robustam_cli.model.derived import NORMALISED_FORMAT
from robustam_cli.model.directory import load_model, model_figures
from robustam_cli.model.interpolated import load_interpolated
from robustam_cli.model.pack import CARD, unpacked
from robustam_cli.model.recipe import read_recipe
from robustam_cli.model.speaker_folder import SpeakerReader
from robustam_cli.online.stream_state import read_stream_state
from robustam_cli.search.tuning import read_tunings
from robustam_cli.workflows.file_types import type_of

Figures = dict[str, Any]


def describe(path: Path, models: Sequence[Path] = (), hmm_list: Path | None = None) -> Figures:
    """The file's `type` and its figures. `models` are an MMF's companions, or an accumulator's model."""
    kind = type_of(path)
    if kind in WITH_MODEL:
        return {"type": kind, **WITH_MODEL[kind](path, models, hmm_list)}
    return {"type": kind, **DESCRIBERS[kind](path)}


def format_description(path: Path, figures: Figures) -> str:
    rows = {key.replace("_", " "): value for key, value in figures.items() if key != "type"}
    width = max(map(len, rows))
    return "\n".join(
        [f"{path}: {figures['type']}", *(f"  {key:{width}}  {_shown(rows[key])}" for key in rows)]
    )


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} = {item}" for key, item in value.items()) or "none"
    if isinstance(value, list):
        return listing([_shown(item) for item in value]) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def _hmms(model: HmmSet) -> Figures:
    return {
        **model_figures(model),
        "kind": str(model.kind),
        "dims": model.dims,
        "streams": list(model.stream_widths),
        "transition_matrices": len(model.transitions),
        "variance_floor": model.variance_floor is not None,
    }


def _mmf(path: Path, models: Sequence[Path], hmm_list: Path | None) -> Figures:
    definitions = read_definitions(models if path in models else [*models, path])
    if definitions.macros["h"] or hmm_list:
        return _hmms(assemble(definitions, hmm_list))
    options = {"kind": str(definitions.kind)} if definitions.kind else {}
    return {"models": 0, **options, "macros": [f"~{letter} {name}" for letter, name in definitions.origins]}


def _packed_model(path: Path, models: Sequence[Path], hmm_list: Path | None) -> Figures:
    card = unpacked(path) / CARD
    return _model_directory(unpacked(path), models, hmm_list) | (
        {"card": read_text(card)} if card.exists() else {}
    )


def _model_directory(path: Path, models: Sequence[Path], hmm_list: Path | None) -> Figures:
    stored = load_model([path], hmm_list)
    return {**_hmms(stored.hmms), "trees": len(stored.forest.trees) if stored.forest else 0}


def _accumulator(path: Path, models: Sequence[Path], hmm_list: Path | None) -> Figures:
    trailer, _ = parse_trailer(read_bytes(path), path)
    figures: Figures = {"writer": "robustam" if trailer else "HERest"}
    if trailer:
        shards = [part.shard for part in trailer.parts] or [trailer.shard]
        figures |= {"flags": trailer.flags, **trailer.tally.figures(), "parts": len(shards)}
        figures["shards"] = [f"{shard[0]}/{shard[1]}" for shard in shards if shard]
    if not models:
        return figures if trailer else figures | {"note": "Give its model with -H to see more."}
    accumulator = read_accumulator(path, load_model(models, hmm_list).hmms)
    tally, occupancy = accumulator.statistics.tally, accumulator.statistics.occupancy
    return figures | {
        "flags": accumulator.flags,
        "frames": tally.frames,
        "loglike_per_frame": tally.per_frame,
        "gaussians": len(occupancy),
        "unseen_gaussians": int((occupancy == 0).sum()),
    }


def _data_directory(path: Path) -> Figures:
    data = DataDirectory(path)
    return {
        "utterances": len(data.utterances()),
        "speakers": len(set(data.speakers().values())),
        "features": data.has_features(),
        "labels": _mlf(data.label_path)["labels"] if data.label_path.exists() else 0,
    }


def _features(path: Path) -> Figures:
    features = read_parameters(path)
    frames, dims = features.frames.shape
    return {
        "frames": frames,
        "dims": dims,
        "kind": str(features.kind),
        "period_ms": 1000 * features.period / TICKS_PER_SECOND,
        "seconds": frames * features.period / TICKS_PER_SECOND,
    }


def _audio(path: Path) -> Figures:
    samples, rate = read_audio(path)
    return {"samples": len(samples), "rate": rate, "seconds": len(samples) / rate}


def _transcripts(transcripts: list[Transcript]) -> Figures:
    labels = [label for transcript in transcripts for label in transcript.labels]
    return {
        "utterances": len(transcripts),
        "labels": len(labels),
        "distinct_labels": len({label.name for label in labels}),
        "times": any(label.start is not None for label in labels),
    }


def _mlf(path: Path) -> Figures:
    return _transcripts([entry.target for entry in read_mlf(path) if isinstance(entry.target, Transcript)])


def _dictionary(path: Path) -> Figures:
    lexicon = read_dictionary(path)
    pronunciations = sum(map(len, lexicon.words.values()))
    return {"words": len(lexicon.words), "pronunciations": pronunciations, "phones": len(lexicon.phones)}


def _config(path: Path) -> Figures:
    settings = read_configs([path]).settings
    return {"settings": {f"{s.module}:{s.key}".lstrip(":"): s.value for s in settings}}


def _script(path: Path) -> Figures:
    utterances = read_script(path)
    files = {utterance.path for utterance in utterances}
    return {"entries": len(utterances), "files": len(files)}


def _speakers(path: Path) -> Figures:
    speakers = read_speakers(path)
    return {"utterances": len(speakers), "speakers": len(set(speakers.values()))}


def _hmm_list(path: Path) -> Figures:
    models = read_hmm_list(path)
    return {"models": len(models), "physical_models": len(set(models.values()))}


def _slf(path: Path) -> Figures:
    network = read_slf(path)
    words = {link.word for link in network.links if link.word}
    return {"nodes": network.nodes, "links": len(network.links), "words": len(words)}


def _arpa(path: Path) -> Figures:
    model = read_language_model(path)
    return {"order": len(model.counts), "words": model.counts[0], "ngrams": list(model.counts)}


def _forest(forest: Forest) -> Figures:
    children = [child for tree in forest.trees for split in tree.splits for child in (split.no, split.yes)]
    leaves = {child for child in children if isinstance(child, str)}
    leaves |= {tree.only_leaf for tree in forest.trees if not tree.splits}
    return {"trees": len(forest.trees), "questions": len(forest.questions), "states": len(leaves)}


def _stats(path: Path) -> Figures:
    examples = [count for _, _, count, _ in read_occupancy_rows(path)]
    return {"physical_models": len(examples), "examples": sum(examples), "unseen_models": examples.count(0)}


def _transform(path: Path, models: Sequence[Path], hmm_list: Path | None) -> Figures:
    """With a model, the whole file is read and checked against it."""
    tokens = Tokens(path)
    holds = {
        "~a": "adaptation transform",
        "~b": "base classes",
        "~j": "input transform",
        "~r": "regression tree",
    }
    letter = tokens.take()
    figures: Figures = {"holds": holds[letter], "name": tokens.name()}
    if not models or letter == "~j":
        return figures
    model = load_model(models, hmm_list).hmms
    if letter == "~a":
        chain = SpeakerReader(model, [path.parent]).read(path)
        return figures | {
            "kinds": [part.kind for part in chain],
            "matrices": [len(part.matrices) for part in chain],
        }
    tree = read_regression_tree(path, model)
    return figures | tree.figures() | {"classes": int(tree.classes.max()) + 1}


def _gaussian_tree(path: Path, models: Sequence[Path], hmm_list: Path | None) -> Figures:
    tree, digest = read_unordered_tree(path)
    if models:
        read_gaussian_tree(path, load_model(models, hmm_list).hmms)
    return {**tree.figures(), "model": digest}


def _growth(path: Path) -> Figures:
    epochs, leaves = read_branches(path)
    counts = [count for branches in leaves.values() for count in branches.values()]
    return {"epochs": epochs, "leaves": len(leaves), "states": len(counts), "frames": round(sum(counts))}


def _adapted_speakers(path: Path) -> Figures:
    return {"transforms": len(list(path.glob("*.xform"))), "models": len(list(path.glob("*/origin")))}


def _weights(path: Path) -> Figures:
    weights = read_weights(path)
    return {
        "sources": len(weights.overall),
        "weights": weights.overall.tolist(),
        "phones": len(weights.phones),
    }


def _shares(path: Path) -> Figures:
    model = load_interpolated(load_model([path.parent]))
    gaussians = (model.shares > 0).sum(axis=0).tolist()
    return {"sources": len(gaussians), "weights": model.overall.tolist(), "gaussians_by_source": gaussians}


def _edit_script(path: Path) -> Figures:
    return {"commands": dict(Counter(line.split()[0] for _, line in read_lines(path)))}


def _corpus_table(path: Path) -> Figures:
    return {"lines": sum(1 for _ in read_lines(path)), "note": "Read its corpus with `robustam prepare`."}


def _rttm(path: Path) -> Figures:
    turns = read_rttm(path)
    seconds = sum((turn.end or 0) - (turn.start or 0) for turn in turns) / TICKS_PER_SECOND
    return {"turns": len(turns), "speakers": len({turn.name for turn in turns}), "seconds": seconds}


WITH_MODEL = {
    "mmf": _mmf,
    "model directory": _model_directory,
    "packed model": _packed_model,
    "accumulator": _accumulator,
    "transform": _transform,
    "gaussian tree": _gaussian_tree,
}
DESCRIBERS: dict[str, Callable[[Path], Figures]] = {
    "data directory": _data_directory,
    "features": _features,
    "audio": _audio,
    "mlf": _mlf,
    "labels": lambda path: _transcripts([read_label_file(path)]),
    "dictionary": _dictionary,
    "config": _config,
    "script": _script,
    "speakers": _speakers,
    "hmm list": _hmm_list,
    "slf": _slf,
    "arpa": _arpa,
    "compiled lm": _arpa,
    "trees": lambda path: _forest(read_trees(path)),
    "questions": lambda path: {"questions": len(read_questions(path))},
    "stats": _stats,
    "growth": _growth,
    "contexts": lambda path: {"triphones": len({name for name, _ in read_contexts(path)})},
    "sizing": lambda path: read_size_curve(path).figures(),
    "origin": lambda path: {"model": read_origin(path)},
    "normalised model": lambda path: {"model": plain.load(path, NORMALISED_FORMAT)["model"]},
    "made-from": lambda path: {"utterances": len(read_record(path).stamps)},
    "typed text": lambda path: {"utterances": len(read_typed(path))},
    "boundaries": lambda path: {"phones": len(read_habits(path).shifts)},
    "normaliser": lambda path: {"warps": len(read_normaliser(path).warps)},
    "pronunciations": lambda path: read_usage(path).figures(),
    "recipe": lambda path: {"steps": [trial.step for trial in read_recipe(path).trials if trial.kept]},
    "alignment table": lambda path: {"rows": len(read_rows(path))},
    "adapted speakers": _adapted_speakers,
    "weights": _weights,
    "shares": _shares,
    "rttm": _rttm,
    "tuning": lambda path: {"grammars": [tuning.grammar_name for tuning in read_tunings(path)]},
    "elan": lambda path: {"tiers": [tier.name for tier in read_eaf(path)]},
    "textgrid": lambda path: {"tiers": [tier.name for tier in read_textgrid(path)]},
    "stream state": lambda path: read_stream_state(path).header,
    "edit script": _edit_script,
    "corpus table": _corpus_table,
}
