from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from robustam_cli.adaptation.registry import METHODS
from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.corpus.io.speakers import write_speakers
from robustam_cli.features.io.parameters import write_parameters
from robustam_cli.model.directory import load_model, save_model
from robustam_cli.model.model import Model
from robustam_cli.model.speaker_folder import SpeakerReader

from support.files import put, put_mlf
from support.models import random_model
from support.speakers import random_matrix, speakers_corpus
from support.speech import save_corpus

EVERY_METHOD = pytest.mark.parametrize("method", METHODS)


@pytest.fixture
def case(tmp_path):
    """Two speakers who take turns, each with their own distortion of the model's frames."""
    rng = np.random.default_rng(0)
    model = random_model(rng, hmms=8, spread=3)
    model = replace(
        model, logical={"sil" if name == "a" else name: hmm for name, hmm in model.logical.items()}
    )
    model = replace(model, hmm_names=tuple(model.logical))
    corpus = speakers_corpus(
        rng, model, {name: random_matrix(rng, 4, scale=0.2) for name in ("ann", "../bob")}, 12, 25
    )
    save_model(tmp_path / "model", Model(model))
    write_speakers(tmp_path / "utt2spk", {u.name: name for u, name in corpus.speakers.items()})
    data = *save_corpus(corpus, tmp_path), "--speakers", tmp_path / "utt2spk"
    return SimpleNamespace(model=model, corpus=corpus, data=data, both=("-H", tmp_path / "model", *data))


def likelihood(robustam, tmp_path, *options):
    return robustam("align-stats", *options, "-o", tmp_path / "acc")["loglike_per_frame"]


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@EVERY_METHOD
def test_each_speakers_result_raises_the_likelihood_whatever_the_threads(robustam, case, tmp_path, method):
    for jobs in (1, 3):
        report = robustam(
            "adapt", *case.both, "--method", method, "--per-speaker", "-j", jobs, "-o", tmp_path / f"j{jobs}"
        )
    assert (report["speakers"], report["unadapted"], report["utterances"]) == (2, [], 24)
    assert contents(tmp_path / "j1") == contents(tmp_path / "j3")
    assert not list(tmp_path.glob("bob*"))
    assert (
        likelihood(robustam, tmp_path, *case.both, "--transforms", tmp_path / "j1")
        > report["loglike_per_frame"] + 0.5
    )


@pytest.mark.parametrize("method", ["map", "mllr", "smap", "auto"])
def test_all_the_data_gives_an_ordinary_model_that_transforms_takes_too(robustam, case, tmp_path, method):
    before = robustam("adapt", *case.both, "--method", method, "-o", tmp_path / "new")["loglike_per_frame"]
    as_model, as_transform = (
        ("-H", tmp_path / "new", *case.data),
        (*case.both, "--transforms", tmp_path / "new"),
    )
    one, other = (robustam("align", *call, "-o", tmp_path / "mlf") for call in (as_model, as_transform))
    assert one == other | {"loglike_per_frame": pytest.approx(other["loglike_per_frame"], abs=1e-4)}
    assert likelihood(robustam, tmp_path, *as_model) > before + 0.2


def test_statistics_and_a_stored_tree_give_what_the_data_gives(robustam, case, tmp_path):
    model, tree = case.both[:2], tmp_path / "tree"
    robustam("align-stats", *case.both, "-o", tmp_path / "acc")
    assert robustam("gaussian-tree", *model, "-o", tree).items() <= robustam("inspect", tree, *model).items()
    robustam("smap-adapt", *model, "--stats", tmp_path / "acc", "--tree", tree, "-o", tmp_path / "a")
    robustam("smap-adapt", *case.both, "-o", tmp_path / "b")
    a, b = (load_model([tmp_path / name]).hmms for name in "ab")
    np.testing.assert_allclose([a.means, a.variances], [b.means, b.variances], atol=1e-4)


def test_as_published_smap_has_one_tau_for_every_layer(robustam, case, tmp_path):
    tree = tmp_path / "tree"
    robustam("gaussian-tree", *case.both[:2], "-o", tree)
    forms = {"published": ["--as-published"], "constant": ["--growth", 1], "ours": []}
    for name, form in forms.items():
        robustam("smap-adapt", *case.both, "--tree", tree, "--tau", 30, *form, "-o", tmp_path / name)
    published, constant, ours = (load_model([tmp_path / name]).hmms.means for name in forms)
    assert np.abs(published - constant).max() < np.abs(published - ours).max() / 4  # Silence is not apart.


@EVERY_METHOD
def test_align_adapts_on_the_transcripts_and_keeps_the_scripts_order(robustam, case, tmp_path, method):
    plain = robustam("align", *case.both, "-o", tmp_path / "mlf")
    adapted = robustam("align", *case.both, "--adapt", method, "-j", 2, "-o", tmp_path / "mlf")
    assert adapted["loglike_per_frame"] > plain["loglike_per_frame"] + 0.5
    assert list(read_labels([tmp_path / "mlf"]).by_name()) == [u.name for u in case.corpus.utterances]


@EVERY_METHOD
def test_decode_adapts_on_its_own_hypotheses(robustam, case, tmp_path, method):
    words = put(tmp_path / "dict", "".join(f"{name} {name}\n" for name in case.model.logical))
    call = (
        "decode",
        *case.both[:4],
        *case.data[4:],
        "--dict",
        words,
        "--word-penalty",
        -2,
        "-o",
        tmp_path / "rec",
    )
    assert (
        robustam(*call, "--adapt", method)["loglike_per_frame"] > robustam(*call)["loglike_per_frame"] + 0.5
    )


@EVERY_METHOD
@pytest.mark.parametrize(
    ("fault", "reason"),
    [("silent", "no usable speech"), ("short", "no usable speech"), ("constant", "singular")],
)
def test_a_speaker_with_nothing_to_learn_from_is_named_and_left_alone(
    robustam, case, tmp_path, method, fault, reason
):
    own = case.corpus.by_speaker()["ann"]
    for utterance in own:
        features = case.corpus.read(utterance)
        frames = {"short": features.frames[:2], "constant": features.frames * [0, 1, 1, 1]}.get(
            fault, features.frames
        )
        write_parameters(tmp_path / utterance.path, replace(features, frames=frames.astype(np.float32)))
    labels = {u.name: " ".join(t.names) for u, t in case.corpus.transcripts.items()}
    put_mlf(tmp_path / "all.mlf", labels | {u.name: "sil" for u in own if fault == "silent"})
    result = robustam.run("adapt", *case.both, "--method", method, "--per-speaker", "-o", tmp_path / "out")
    assert result.exit_code == 0
    (warning,) = (line for line in result.stderr.splitlines() if "unadapted" in line)
    assert "speaker ann " in warning and reason in warning
    reader = SpeakerReader(case.model, [tmp_path / "out"])
    kept = reader.load(reader.find("ann"))
    assert kept.model.fingerprint == case.model.fingerprint
    assert kept.transform is None or np.array_equal(kept.transform.matrices, [np.eye(4, 5)])


@pytest.mark.parametrize("method", ["mllr", "cmllr", "smap"])
def test_what_was_made_for_another_model_of_the_same_shape_is_refused(robustam, case, tmp_path, method):
    robustam("adapt", *case.both, "--method", method, "--per-speaker", "-o", tmp_path / "out")
    robustam("reestimate", *case.both[:6], "--passes", 1, "-o", tmp_path / "other")
    call = (
        "align",
        "-H",
        tmp_path / "other",
        *case.data,
        "--transforms",
        tmp_path / "out",
        "-o",
        tmp_path / "mlf",
    )
    assert "made for another model" in robustam.fails(*call)


def test_a_speaker_with_no_transform_is_named_and_a_folder_with_none_is_refused(robustam, case, tmp_path):
    robustam("adapt", *case.both, "--method", "mllr", "--per-speaker", "-o", tmp_path / "out")
    assert robustam("inspect", tmp_path / "out")["transforms"] == 2
    assert robustam("inspect", tmp_path / "out/ann.xform", *case.both[:2])["kinds"] == ["MLLRMEAN"]
    (tmp_path / "out/ann.xform").unlink()
    call = "--transforms", tmp_path / "out", "-o", tmp_path / "mlf"
    assert "speaker ann keeps the unadapted model" in robustam.run("align", *case.both, *call).stderr
    assert "--speakers" in robustam.fails("align", *case.both[:6], *call)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--method cmllr --stats x.acc", "needs the frames"),
        ("--method smap", "Give one of"),
        ("--method map --stats x.acc --xi 3", "--xi does not apply to map"),
        ("--method smap --stats x.acc --tau 0", "above 0"),
        ("--method smap --stats x.acc --tree t --depth 2", "not both"),
        ("--method map --stats x.acc --as-published", "only to --method smap"),
        ("--method smap --stats x.acc --as-published --growth 2", "one τ"),
        ("-S x.scp -I x.mlf --per-speaker", "--speakers"),
    ],
)
def test_a_wrong_call_is_told_so(robustam, case, tmp_path, options, words):
    assert words in robustam.fails("adapt", *case.both[:2], *options.split(), "-o", tmp_path / "out", code=2)


def test_sat_adds_a_model_that_only_adaptation_uses(robustam, own, tmp_path):
    common = "-C", own.config, "--dict", own.inputs / "dict", "--speaker-mask", own.mask
    script, model = own.script(tmp_path / "scp", "train", slice(0, 63)), tmp_path / "model"
    data = *common, "-S", script, "-I", own.inputs / "train.mlf"

    def fit(*options):
        return robustam("align", "-H", model, *data, *options, "-o", tmp_path / "mlf")["loglike_per_frame"]

    assert (
        robustam("train", *data, "--max-gaussians", 1, "--sat", "-o", model)["stages"][-1]["stage"] == "sat"
    )
    with_sat = fit(), fit("--adapt", "cmllr")
    robustam("train", *data, "--max-gaussians", 1, "-o", model)
    assert not (model / "sat").exists()
    assert with_sat[0] == fit()
    assert with_sat[1] > fit("--adapt", "cmllr") + 0.3
