import json
from dataclasses import replace

import numpy as np
import pytest

from robustam_cli.adaptation.kmeans_tree import build_gaussian_tree
from robustam_cli.adaptation.regression_tree import build_regression_tree
from robustam_cli.base.errors import InputError
from robustam_cli.base.output import write_folder
from robustam_cli.hmm.io.base_classes import read_base_classes
from robustam_cli.hmm.io.gaussian_tree import read_gaussian_tree, write_gaussian_tree
from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.hmm.io.occupancies import read_occupancies
from robustam_cli.hmm.io.origin import gaussians_digest
from robustam_cli.hmm.io.regression_tree import format_regression_tree, read_regression_tree
from robustam_cli.hmm.io.transforms import TransformReader, format_transform
from robustam_cli.hmm.scorer import Scorer, transformed
from robustam_cli.hmm.transforms import FEATURES, MEANS, Transform
from robustam_cli.model.derived import load_derived
from robustam_cli.model.directory import save_derived
from robustam_cli.model.model import Model

from support.damage import share_refused
from support.files import put
from support.models import EVERYTHING, canonical, random_model, saved_and_loaded
from support.speakers import random_matrix


def written(folder, model, kind=MEANS):
    """A tree `r` and a transform `s.xform`."""
    rng, tree = np.random.default_rng(0), build_regression_tree(model, 4)
    matrices = [random_matrix(rng, model.dims, list(model.stream_widths)) for _ in range(4)]
    transform = Transform(kind, np.array(matrices), tree.classes)
    write_folder(folder, format_regression_tree("r", tree, model))
    put(folder / "s.xform", format_transform("s.xform", transform, model, tree.classes, "r.base"))
    return tree, transform


@pytest.fixture
def model():
    return random_model(np.random.default_rng(0), hmms=6)


@pytest.mark.parametrize("options", [{}, EVERYTHING], ids=["plain", "streams and sharing"])
@pytest.mark.parametrize("kind", [MEANS, FEATURES])
def test_a_tree_and_a_transform_read_back(tmp_path, options, kind):
    model = random_model(np.random.default_rng(1), hmms=8, **options)
    tree, transform = written(tmp_path, model, kind)
    again, (read,) = (
        read_regression_tree(tmp_path / "r.tree", model),
        TransformReader(model).read(tmp_path / "s.xform"),
    )
    assert (again.parents.tolist(), again.holders.tolist()) == (tree.parents.tolist(), tree.holders.tolist())
    own = model.gaussian_masks
    assert read.kind == kind
    np.testing.assert_allclose(read.of_rows(model.means)[own], transform.of_rows(model.means)[own], atol=1e-5)


def test_the_books_classes_may_use_patterns_and_ranges(tmp_path, model):
    head = '~b "global"\n<MMFIDMASK> WSJ*\n<PARAMETERS> MIXBASE\n'
    one = put(tmp_path / "one", head + "<NUMCLASSES> 1\n<CLASS> 1 {*.state[2-4].mix[1-12]}\n")
    two = (
        head
        + "<NUMCLASSES> 2 <CLASS> 1 {(a,b).state[2-4].mix[1-2]} <CLASS> 2 {(c,d,e,f).state[2-9].mix[1,2]}"
    )
    assert read_base_classes(one, model).tolist() == [0] * 36
    assert read_base_classes(put(tmp_path / "two", two), model).tolist() == [0] * 12 + [1] * 24
    with pytest.raises(InputError, match="another model"):
        read_base_classes(one, replace(model, identifier="RM1"))


@pytest.mark.parametrize(
    "other", [{"hmms": 7}, {"hmms": 5}, {"components": 1}, {"components": 3}, {"dims": 5}]
)
def test_a_transform_for_a_model_of_another_shape_is_refused(tmp_path, model, other):
    written(tmp_path, model)
    with pytest.raises(InputError, match="another model"):
        TransformReader(random_model(np.random.default_rng(0), **{"hmms": 6, **other})).read(
            tmp_path / "s.xform"
        )


def test_a_transform_that_is_its_own_parent_is_refused(tmp_path, model):
    tree, transform = written(tmp_path, model)
    path = put(tmp_path / "loop", format_transform("loop", transform, model, tree.classes, "r.base", "loop"))
    with pytest.raises(InputError, match="ancestor"):
        TransformReader(model).read(path)


def test_a_parent_is_read_first(tmp_path, model):
    tree, transform = written(tmp_path, model)
    path = put(
        tmp_path / "child", format_transform("child", transform, model, tree.classes, "r.base", "s.xform")
    )
    twice = transform.of_rows(transform.of_rows(model.means))
    np.testing.assert_allclose(
        transformed(model, TransformReader(model).read(path)).model.means, twice, atol=1e-4
    )


@pytest.mark.parametrize("name", ["s.xform", "r.tree", "r.base", "g.tree"])
def test_damage_gives_a_message_and_never_a_traceback(tmp_path, model, name):
    written(tmp_path, model, FEATURES)
    write_gaussian_tree(tmp_path / "g.tree", build_gaussian_tree(model), model)
    readers = {"s.xform": TransformReader(model).read, "g.tree": lambda path: read_gaussian_tree(path, model)}
    assert (
        share_refused(readers.get(name, lambda path: read_regression_tree(path, model)), tmp_path / name)
        > 0.5
    )


def test_a_gaussian_tree_serves_its_model_in_any_order_and_no_other(tmp_path, model):
    tree, path = build_gaussian_tree(model), tmp_path / "tree"
    write_gaussian_tree(path, tree, model)
    reordered = replace(model, means=model.means[::-1], variances=model.variances[::-1])
    assert read_gaussian_tree(path, reordered).holders.tolist() == tree.holders[::-1].tolist()
    with pytest.raises(InputError, match="another model"):
        read_gaussian_tree(path, replace(model, means=model.means + 1))
    put(path, json.dumps(json.loads(path.read_text()) | {"version": 2}))
    with pytest.raises(InputError, match="Upgrade"):
        read_gaussian_tree(path, model)


def test_a_derived_model_comes_back_on_the_indices_of_its_base(tmp_path):
    rng = np.random.default_rng(2)
    base = random_model(rng, hmms=8, **EVERYTHING)
    moved = base.with_gaussians(base.means + rng.normal(size=base.means.shape), base.variances * 2)
    save_derived(tmp_path / "m", Model(base), Scorer(moved), gaussians_digest(base))
    assert gaussians_digest(saved_and_loaded(base, tmp_path)) == gaussians_digest(base)
    assert canonical(load_derived(tmp_path / "m", base, gaussians_digest(base))) == canonical(moved)


def test_our_regression_tree_is_nearly_hheds(an4):
    model = read_mmfs(*an4.files("mix4"))
    theirs = read_regression_tree(an4.reference / "adapted/classes/rtree.tree", model)
    ours = build_regression_tree(model, 8, read_occupancies(an4.reference / "mix4/stats", model))
    assert ours.parents.tolist() == theirs.parents.tolist()
    assert np.mean(ours.holders == theirs.holders) > 0.98
