import json
import re
import shutil
from itertools import pairwise
from pathlib import Path

import pytest

from robustam_cli.model.directory import load_model
from robustam_cli.model.recipe import Recipe, Trial, format_recipe
from robustam_cli.passes.runner import Runner
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.held_out import HeldOut
from robustam_cli.workflows.training_data import TrainingData

from support.files import put, put_mlf

SAMPLES = Path(__file__).parents[2] / "data_samples"
DICT = "--dict", SAMPLES / "dict"
BEST = "train", "--best", *DICT, "--max-gaussians", 1


@pytest.fixture(scope="module")
def data(robustam, tmp_path_factory):
    """Four recordings by each of five voices."""
    root = tmp_path_factory.mktemp("best")
    for voice in sorted((SAMPLES / "train").iterdir())[:5]:
        (root / "corpus" / voice.name).mkdir(parents=True)
        for file in sorted(voice.iterdir())[:8]:
            shutil.copy(file, root / "corpus" / voice.name)
    robustam("prepare", root / "corpus", "-o", root / "data")
    robustam("feats", "--data", root / "data")
    return root / "data"


@pytest.fixture(scope="module")
def best(robustam, data):
    robustam(*BEST, "--data", data, "-j", 1, "-o", data.parent / "model")
    return data.parent / "model"


@pytest.fixture(scope="module")
def normalised(robustam, data, best):
    """From the trials' plain model, whatever they went on to keep."""
    [plain] = best.glob("stages/trials/*-plain")
    figures = robustam("normalise", "-H", plain, "--data", data, *DICT, "-o", data.parent / "normalised")
    assert len(figures["warps"]) == 5
    return data.parent / "normalised"


def contents(model):
    files = [*model.glob("*"), *model.glob("sat/*")]
    return {str(path.relative_to(model)): path.read_bytes() for path in files if path.is_file()}


def test_the_model_has_just_the_steps_that_did_no_harm(best):
    model = load_model([best])
    trials = model.recipe.trials
    assert [trial.step for trial in trials] == ["plain", "vtln", "sat", "mmi"]
    for place, trial in enumerate(trials):
        assert trial.kept == (trial.errors == min(each.errors for each in trials[: place + 1]))
    assert bool(model.normaliser and model.normaliser.speech) == model.recipe.has("vtln")
    assert bool([*best.glob("stages/*-mmi")]) == model.recipe.has("mmi")
    assert bool(model.canonical) == model.recipe.has("sat")


def test_a_run_that_was_cut_short_ends_with_the_same_bytes(robustam, data, best, tmp_path):
    shutil.copytree(best / "stages/trials", tmp_path / "stages/trials")
    next(tmp_path.glob("stages/trials/*-mmi/stage.json")).unlink()
    result = robustam.run(*BEST, "--data", data, "-j", 2, "-o", tmp_path)
    assert "vtln is up to date" in result.stderr
    assert contents(tmp_path) == contents(best)


def test_held_out_speakers_and_their_sentences_are_unseen(data, tmp_path):
    files = DataFiles(data=data, dictionary=SAMPLES / "dict")
    corpus = files.corpus()
    held_out = HeldOut(TrainingData(corpus, files.config(), files.lexicon, ""), tmp_path, Runner(1))
    rest = held_out.rest.corpus
    assert not held_out.corpus.by_speaker().keys() & rest.by_speaker().keys()
    assert len(held_out.corpus.utterances) + len(rest.utterances) == len(corpus.utterances)

    def pairs(part):
        return {pair for u in part.utterances for pair in pairwise(corpus.transcripts[u].names)}

    lines = (tmp_path / "bigram.arpa").read_text().partition("\\2-grams:")[2].splitlines()
    listed, only_theirs = {tuple(line.split()[1:3]) for line in lines}, pairs(held_out.corpus) - pairs(rest)
    assert only_theirs
    assert listed & pairs(rest)
    assert not listed & only_theirs


def test_a_recipe_makes_a_search_adapt_unless_it_is_told_not_to(robustam, data, normalised, tmp_path):
    model = shutil.copytree(normalised, tmp_path / "model")

    def likelihood(*more):
        call = "align", "-H", model, "--data", data, *DICT, "--shard", "1/5", "-o", tmp_path / "out.mlf"
        return robustam(*call, *more)["loglike_per_frame"]

    plain = likelihood()
    (model / "recipe").write_text(format_recipe(Recipe(10, (Trial("sat", 1, True),))))
    assert likelihood("--adapt", "none") == plain < likelihood() == likelihood("--adapt", "auto")
    (model / "recipe").write_text(json.dumps({"format": "robustam recipe", "version": 1}))
    assert "recipe: is damaged" in robustam.fails(
        "align", "-H", model, "--data", data, *DICT, "-o", tmp_path / "x"
    )


def test_shards_measure_speakers_as_one_run_does(robustam, data, normalised, tmp_path):
    call = "align-stats", "-H", normalised, "--data", data, *DICT, "-o", tmp_path / "acc"
    parts = [robustam(*call, "--shard", f"{number}/2") for number in (1, 2)]
    whole = robustam(*call)
    total = sum(part["frames"] * part["loglike_per_frame"] for part in parts)
    assert total == pytest.approx(whole["frames"] * whole["loglike_per_frame"], rel=1e-9)


def test_a_model_without_its_normaliser_is_refused(robustam, data, normalised, tmp_path):
    model = shutil.copytree(normalised, tmp_path / "model")
    (model / "normaliser").unlink()
    assert "needs the file `normaliser`" in robustam.fails(
        "decode", "-H", model, "--data", data, *DICT, "-o", tmp_path / "x"
    )


@pytest.mark.parametrize("more", [["--sat"], ["--untranscribed", "other", "--lm", "lm"]])
def test_what_best_cannot_go_with(robustam, data, tmp_path, more):
    assert "--best" in robustam.fails(*BEST, "--data", data, *more, "-o", tmp_path, code=2)


def test_mmi_finds_the_same_objective_in_shards(robustam, data, normalised, tmp_path):
    call = "mmi", "-H", normalised, "--data", data, *DICT, "--passes", 1
    alone = robustam(*call, "-o", tmp_path / "alone")
    spread = robustam(*call, "--engine", "local", "--shards", 2, "-o", tmp_path / "spread")
    assert spread["objectives"] == pytest.approx(alone["objectives"], abs=1e-6)


def test_htk_finds_the_same_likelihood_under_a_rotated_model(robustam, htk, data, best, tmp_path):
    [plain], model = best.glob("stages/trials/*-plain"), tmp_path / "model"
    robustam("mllt", "-H", plain, "--data", data, *DICT, "-o", model)
    first = put(tmp_path / "first.scp", (data / "feats.scp").read_text().splitlines()[0] + "\n")
    labels = put_mlf(tmp_path / "sil.mlf", {Path(first.read_text().strip()).stem: "sil"})
    ours = robustam(
        "align-stats", "-H", model, "-S", first, "-I", labels, "--beam", 0, "-o", tmp_path / "acc"
    )
    config = put(tmp_path / "config", (model / "config").read_text().replace("SAMPLERATE", "# "))
    files = "-H", model / "macros", "-H", model / "hmmdefs", "-S", first, "-I", labels
    printed = htk("HERest", "-T", 1, "-C", config, *files, "-M", tmp_path, model / "hmmlist")
    theirs = float(re.search(r"average log prob per frame = (\S+)", printed)[1])
    assert ours["loglike_per_frame"] == pytest.approx(theirs, abs=0.01)


def test_it_goes_with_an_encoder(robustam, data, here):
    pytest.importorskip("onnxruntime")
    robustam("prepare", data, "--only-speakers", put(here / "one", "voice_f1\n"), "-o", "one-voice")
    encoder = Path(__file__).parents[1] / "features/encoders/whisper"
    trials = robustam(*BEST, "--data", "one-voice", "--encoder", encoder, "-o", "model")["recipe"]["trials"]
    assert [trial["step"] for trial in trials] == ["plain", "sat", "mmi"]
    assert bool(load_model([Path("model")]).canonical) == trials[1]["kept"]
    assert robustam("align", "-H", "model", "--data", "one-voice", *DICT, "-o", "out.mlf")["utterances"] == 4
