import json
import re
import shutil
from itertools import pairwise
from pathlib import Path

import pytest

from robustam_cli.hmm.io.occupancies import read_occupancies
from robustam_cli.model.directory import load_model
from robustam_cli.model.recipe import Recipe, Trial, format_recipe
from robustam_cli.passes.runner import Runner
from robustam_cli.workflows import held_out, train_best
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
    assert [trial.step for trial in trials] == ["plain", "vtln", "pronunciations", "sat", "mpe", "mbr"]
    assert not any(key in model.config for key in ("LMSCALE", "WORDPENALTY"))  # So few words tune nothing.
    before = trials[0].errors
    for trial in trials:
        is_harmless = trial.errors <= before + (trial.step != "mpe") * before**0.5
        assert trial.kept == is_harmless or (trial.step == "mpe" and not trial.kept)  # It may make no update.
        before = trial.errors if trial.kept else before
    assert bool(model.normaliser and model.normaliser.speech) == model.recipe.has("vtln")
    assert bool([*best.glob("stages/*-mpe")]) == model.recipe.has("mpe")
    assert bool(model.usage) == model.recipe.has("pronunciations")
    assert bool(model.canonical) == model.recipe.has("sat")


def test_a_run_that_was_cut_short_ends_with_the_same_bytes(robustam, data, best, tmp_path):
    shutil.copytree(best / "stages/trials", tmp_path / "stages/trials")
    next(tmp_path.glob("stages/trials/*-mpe/stage.json")).unlink()
    result = robustam.run(*BEST, "--data", data, "-j", 2, "-o", tmp_path)
    assert "vtln is up to date" in result.stderr
    assert contents(tmp_path) == contents(best)


def test_held_out_speakers_and_their_sentences_are_unseen(data, tmp_path):
    files = DataFiles(data=data, dictionary=SAMPLES / "dict")
    corpus = files.corpus()
    trial_set = HeldOut(TrainingData(corpus, files.config(), files.lexicon, ""), tmp_path, Runner(1))
    rest = trial_set.rest.corpus
    assert not trial_set.corpus.by_speaker().keys() & rest.by_speaker().keys()
    assert len(trial_set.corpus.utterances) + len(rest.utterances) == len(corpus.utterances)

    def pairs(part):
        return {pair for u in part.utterances for pair in pairwise(corpus.transcripts[u].names)}

    lines = (tmp_path / "bigram.arpa").read_text().partition("\\2-grams:")[2].splitlines()
    listed, only_theirs = {tuple(line.split()[1:3]) for line in lines}, pairs(trial_set.corpus) - pairs(rest)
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
    assert [trial["step"] for trial in trials] == ["plain", "pronunciations", "sat", "mpe", "mbr"]
    assert bool(load_model([Path("model")]).canonical) == trials[2]["kept"]
    assert robustam("align", "-H", "model", "--data", "one-voice", *DICT, "-o", "out.mlf")["utterances"] == 4


@pytest.fixture(scope="module")
def augmented(robustam, data):
    kinds = "--kind", "speed", "--kind", "noise"
    assert robustam("augment", data, *kinds, "-o", data.parent / "augmented")["copies"] == 60
    return data.parent / "augmented"


def test_copies_are_no_new_evidence_in_one_run_or_in_shards(robustam, data, augmented, best, tmp_path):
    [plain] = best.glob("stages/trials/*-plain")

    def occupancy(folder, *more):
        figures = robustam(
            "reestimate", "-H", plain, "--data", folder, *DICT, "--passes", 1, *more, "-o", tmp_path
        )
        return figures["frames"], read_occupancies(tmp_path / "stats", load_model([tmp_path]).hmms).sum()

    frames, alone = occupancy(data)
    assert occupancy(augmented) == pytest.approx((4 * frames, alone), rel=0.01)
    assert occupancy(augmented, "--engine", "local", "--shards", 2)[1] == pytest.approx(alone, rel=0.01)


def test_copies_are_held_out_with_their_originals(augmented, tmp_path):
    files = DataFiles(data=augmented, dictionary=SAMPLES / "dict")
    trial_set = HeldOut(TrainingData(files.corpus(), files.config(), files.lexicon, ""), tmp_path, Runner(1))
    aside, rest = (
        {u.name.rpartition("-")[2] for u in c.utterances} for c in (trial_set.corpus, trial_set.rest.corpus)
    )
    assert (len(trial_set.corpus.utterances), len(aside), len(aside & rest)) == (4, 4, 0)


def test_the_copies_are_the_same_in_shards_and_are_not_copied_again(robustam, data, augmented, tmp_path):
    robustam("augment", data, "--kind", "noise", "--engine", "local", "--shards", 2, "-o", tmp_path)
    assert len(paths := list(tmp_path.glob("audio/*.wav"))) == 20
    assert all(path.read_bytes() == (augmented / "audio" / path.name).read_bytes() for path in paths)
    assert "Augment the original" in robustam.fails("augment", augmented, "-o", tmp_path / "again")


def test_counting_pronunciations_keeps_all_of_a_model_and_moves_its_scores(
    robustam, data, normalised, tmp_path
):
    model = shutil.copytree(normalised, tmp_path / "model")
    (model / "pronunciations").unlink(missing_ok=True)
    (model / "recipe").write_text(format_recipe(Recipe(10, (Trial("mbr", 1, True),))))
    robustam("count-pronunciations", "-H", model, "--data", data, *DICT, "-o", tmp_path / "counted")
    assert contents(tmp_path / "counted").keys() == {*contents(model), "pronunciations"}
    call = "decode", "--data", data, *DICT, "--shard", "1/5", "-o", tmp_path / "rec"
    plain, counted = (
        robustam(*call, "-H", each)["loglike_per_frame"] for each in (model, tmp_path / "counted")
    )
    assert plain - 1 < counted < plain


def test_hlda_keeps_the_dimension_by_default_and_the_model_still_recognises(
    robustam, data, normalised, tmp_path
):
    call = "hlda", "-H", normalised, "--data", data, *DICT, "-o", tmp_path / "model"
    assert robustam(*call)["dims"] == 39
    assert load_model([tmp_path / "model"]).hmms.input_transform.matrix.shape == (39, 52)
    robustam("decode", "-H", tmp_path / "model", "--data", data, *DICT, "--mbr", "-o", tmp_path / "rec")
    assert robustam("score", "--data", data, tmp_path / "rec")["wer"] < 10
    assert "has 52 dimensions" in robustam.fails(*call, "--dims", 52)


def test_lda_gives_a_model_of_spliced_frames_that_recognises(robustam, data, normalised, tmp_path):
    call = "lda", "--data", data, *DICT, "-o", tmp_path / "model"
    robustam(*call, "-H", normalised, "--splice", 3, "--dims", 30)
    assert load_model([tmp_path / "model"]).hmms.input_transform.matrix.shape == (30, 91)
    robustam("decode", "-H", tmp_path / "model", "--data", data, *DICT, "-o", tmp_path / "rec")
    assert robustam("score", "--data", data, tmp_path / "rec")["wer"] < 10
    assert "Start from a plain model" in robustam.fails(*call, "-H", tmp_path / "model")


def test_enough_held_out_words_tune_the_search_and_judge_lda(robustam, data, tmp_path, monkeypatch):
    for module in (held_out, train_best):
        monkeypatch.setattr(module, "TELLING_WORDS", 10)
    robustam(*BEST, "--data", data, "-o", tmp_path)
    model = load_model([tmp_path])
    kept = [trial.errors for trial in model.recipe.trials if trial.kept]
    assert kept == sorted(kept, reverse=True)
    assert "LMSCALE" in model.config
    assert model.recipe.trials[2].step == "lda"
    assert bool(model.hmms.input_transform) == model.recipe.has("lda")
    assert (
        robustam("align", "-H", tmp_path, "--data", data, *DICT, "-o", tmp_path / "mlf")["utterances"] == 20
    )
