import struct
from dataclasses import replace

import numpy as np
import pytest

from robustam_cli.base.arrays import sum_by
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.tally import Tally
from robustam_cli.hmm.io.accumulator import (
    is_accumulator,
    read_accumulator,
    sum_accumulators,
    write_accumulator,
)
from robustam_cli.hmm.io.accumulator_trailer import ShardMark
from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.hmm.io.occupancies import read_occupancies
from robustam_cli.hmm.statistics import ARRAYS, Statistics

from support.damage import damaged_copies
from support.models import EVERYTHING, random_model, save_model, saved_and_loaded


def random_statistics(rng, model):
    counts = rng.uniform(5, 50, len(model.weights))
    occupancy = sum_by(model.component_gaussians, counts, model.gaussians)
    means = model.means + rng.normal(0, 0.5, model.means.shape)
    return Statistics(
        occupancy=occupancy,
        sums=occupancy[:, None] * means,
        squares=occupancy[:, None] * (means**2 + rng.uniform(0.5, 2, means.shape)),
        component_counts=counts,
        transition_counts=np.concatenate(
            [(t * rng.uniform(5, 50, t.shape)).ravel() for t in model.transitions]
        ),
        examples=rng.uniform(3, 9, len(model.hmm_names)),
        tally=Tally(7, 2**33, -1234567.891011, [("é1", "too short")]),
    )


def assert_close(model, found, expected, names=ARRAYS):
    for name in names:
        mask = model.gaussian_masks if name in ("sums", "squares") else 1
        np.testing.assert_allclose(getattr(found, name) * mask, getattr(expected, name) * mask, 1e-5, 1e-4)


def an4_model(shared, stage, hmm_list):
    an4 = shared / "htk-reference/an4"
    return read_mmfs([an4 / stage / "macros", an4 / stage / "hmmdefs"], an4 / hmm_list)


@pytest.fixture
def case(tmp_path):
    """A model, and three accumulators of shards."""
    rng = np.random.default_rng(0)
    model = random_model(rng, **EVERYTHING)
    parts = [random_statistics(rng, model) for _ in range(3)]
    paths = [tmp_path / f"{shard}.acc" for shard in (1, 2, 3)]
    for shard, (path, part) in enumerate(zip(paths, parts, strict=True), 1):
        write_accumulator(path, model, part, shard=ShardMark(shard, 3))
    return model, parts, paths


@pytest.mark.parametrize("seed", range(12))
def test_statistics_survive_the_file_whatever_is_shared(tmp_path, seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng, **(EVERYTHING | {"streams": 1 + seed % 3} if seed else {}))
    statistics = random_statistics(rng, model)
    write_accumulator(tmp_path / "a", model, statistics, shard=ShardMark(2, 5))
    read = read_accumulator(tmp_path / "a", model)
    assert_close(model, read.statistics, statistics)
    assert (read.statistics.tally, read.flags, read.shards) == (statistics.tally, "tmvw", [(2, 5)])


def test_a_file_serves_the_same_model_loaded_in_another_order(case, tmp_path):
    model, parts, paths = case
    loaded = saved_and_loaded(model, tmp_path)
    write_accumulator(tmp_path / "again", loaded, read_accumulator(paths[0], loaded).statistics)
    assert_close(model, read_accumulator(tmp_path / "again", model).statistics, parts[0])


def test_moments_left_out_are_the_models_own(tmp_path):
    rng = np.random.default_rng(1)
    model = random_model(rng)
    statistics = random_statistics(rng, model)
    write_accumulator(tmp_path / "a", model, statistics, flags="wm")
    read = read_accumulator(tmp_path / "a", model)
    assert read.flags == "mw"
    assert_close(model, read.statistics, statistics, ["occupancy", "sums"])
    occupancy = read.statistics.occupancy[:, None]
    variances = read.statistics.squares / occupancy - (read.statistics.sums / occupancy) ** 2
    np.testing.assert_allclose(variances, model.variances, 1e-6)


def test_a_sum_adds_and_remembers_its_parts(case, tmp_path):
    model, parts, paths = case
    sum_accumulators(paths[:2], model).write(tmp_path / "sum", model)
    total = sum_accumulators([paths[2], tmp_path / "sum"], model)
    assert_close(model, total.statistics, parts[0] + parts[1] + parts[2])
    assert total.shards == [(1, 3), (2, 3), (3, 3)]
    assert total.statistics.tally.frames == 3 * 2**33
    with pytest.raises(InputError, match=r"2\.acc: repeats the statistics of 2\.acc, which .*sum has"):
        sum_accumulators([tmp_path / "sum", paths[1]], model)


def test_a_copy_under_another_name_is_refused(case, tmp_path):
    model, _, paths = case
    (tmp_path / "copy").write_bytes(paths[0].read_bytes())
    with pytest.raises(InputError, match=r"copy: repeats .*1\.acc"):
        sum_accumulators([*paths, tmp_path / "copy"], model)


def test_a_stale_file_and_other_flags_are_refused(case):
    model, parts, paths = case
    with pytest.raises(InputError, match=r"1\.acc: is stale"):
        sum_accumulators(paths, model.with_gaussians(model.means + 1e-3, model.variances))
    with pytest.raises(InputError, match="other tying"):
        read_accumulator(paths[0], replace(model, mean_ties=np.arange(model.gaussians)))
    write_accumulator(paths[1], model, parts[1], flags="m")
    with pytest.raises(InputError, match=r"2\.acc: can update m, but .*1\.acc can update tmvw"):
        sum_accumulators(paths, model)


def test_any_damage_to_our_file_is_refused(case):
    model, _, paths = case
    for path in damaged_copies(paths[0]):
        with pytest.raises(InputError, match=path.name):
            read_accumulator(path, model)


def test_statistics_that_are_not_finite_are_not_written(case, tmp_path):
    model, parts, _ = case
    parts[0].squares[:] = np.inf
    with pytest.raises(InputError, match="not finite"):
        write_accumulator(tmp_path / "bad", model, parts[0])
    assert not (tmp_path / "bad").exists()


def test_herests_two_files_give_its_means_variances_and_occupancies(shared):
    single = shared / "htk-reference/an4/single"
    model, merged = an4_model(shared, "mix4", "tiedlist"), an4_model(shared, "single/merged", "tiedlist")
    total = sum_accumulators(sorted((single / "acc").iterdir()), model)
    statistics = total.statistics
    assert total.flags == "tmvw"
    occupancy = read_occupancies(single / "tied/stats", model)
    np.testing.assert_allclose(statistics.state_occupancy(model), occupancy, 1e-3)
    moved = (merged.means != model.means).any(axis=1)
    assert moved.mean() > 0.9
    means = statistics.sums[moved] / statistics.occupancy[moved, None]
    variances = statistics.squares[moved] / statistics.occupancy[moved, None] - means**2
    np.testing.assert_allclose(means, merged.means[moved], atol=1e-4)
    np.testing.assert_allclose(np.maximum(variances, model.variance_floor), merged.variances[moved], 1e-4)


def test_herests_file_is_written_again_word_for_word(shared, tmp_path):
    model, source = an4_model(shared, "mix4", "tiedlist"), shared / "htk-reference/an4/single/acc/HER1.acc"
    write_accumulator(tmp_path / "a", model, read_accumulator(source, model).statistics)
    theirs = np.fromfile(source, np.uint8)
    ours = np.fromfile(tmp_path / "a", np.uint8)[: len(theirs)]
    assert (ours == theirs).mean() > 0.99  # Totals are summed again, so their last bits differ.
    assert is_accumulator(source)
    assert is_accumulator(tmp_path / "a")
    assert not is_accumulator(shared / "htk-reference/an4/mix4/stats")


def test_herests_flags_are_worked_out(shared, tmp_path):
    model, path = an4_model(shared, "mono2", "monophones"), shared / "htk-reference/an4/single/means/HER1.acc"
    assert read_accumulator(path, model).flags == "mw"
    assert read_accumulator(path, model, flags="m").flags == "m"
    with pytest.raises(InputError, match="update flags"):
        read_accumulator(path, model, flags="mv")
    with pytest.raises(InputError, match="another model"):
        read_accumulator(path, an4_model(shared, "mix4", "tiedlist"))
    (tmp_path / "a").write_bytes(path.read_bytes())
    refused = 0
    for copy in damaged_copies(tmp_path / "a", 60):
        try:
            assert np.isfinite(read_accumulator(copy, model).statistics.squares).all()
        except InputError:
            refused += 1
    assert refused > 20


@pytest.fixture
def herest(htk, tmp_path):
    """Runs HERest on one random utterance that passes through each HMM five times."""

    def run(model, *options):
        files = save_model(model, tmp_path)
        frames = np.random.default_rng(0).normal(0, 2, (400, model.dims)).astype(">f4")
        header = struct.pack(">iihh", len(frames), 100000, 4 * model.dims, model.kind.code)
        (tmp_path / "u.usr").write_bytes(header + frames.tobytes())
        (tmp_path / "u.lab").write_text("\n".join([*model.hmm_names * 5, model.hmm_names[0]]) + "\n")
        (tmp_path / "new").mkdir(exist_ok=True)
        htk("HERest", "-H", files[0], "-H", files[1], "-M", "new", "-m", 0, *options, cwd=tmp_path)
        return tmp_path / "new"

    return run


def with_some_gaps(model, folder):
    macros, hmmdefs, hmm_list = save_model(model, folder)
    text = (
        hmmdefs.read_text().replace("<NUMMIXES> 3 3", "<NUMMIXES> 4 5").replace("<MIXTURE> 3", "<MIXTURE> 4")
    )
    hmmdefs.write_text(text)
    return read_mmfs([macros, hmmdefs], hmm_list)


@pytest.mark.parametrize("flags", ["tmvw", "mv", "m", "v", "tw"])
@pytest.mark.parametrize("share", ["", "stm", "u", "v", "stmuvw"])
def test_herest_updates_from_our_file_as_from_its_own(herest, tmp_path, share, flags):
    options = EVERYTHING | {"share": share, "uneven": False, "dims": 8}
    model = random_model(np.random.default_rng(2), **options)
    names = ("a", "é", "Aa", "BB")  # The last two have one hash.
    model = replace(model, hmm_names=names, logical={name: hmm for hmm, name in enumerate(names)})
    model = with_some_gaps(model, tmp_path)
    new = herest(model, "-u", flags, "-s", "stats", "hmmlist", "u.usr")
    herest(model, "-u", flags, "-p", 1, "hmmlist", "u.usr")
    read = read_accumulator(new / "HER1.acc", model)
    assert (read.flags, read.statistics.tally.frames) == (flags, 400)
    occupancy = read_occupancies(tmp_path / "stats", model)
    np.testing.assert_allclose(read.statistics.state_occupancy(model), occupancy, 1e-3, 1e-3)
    read.write(tmp_path / "ours.acc", model)
    results = []
    for accumulator in (new / "HER1.acc", "ours.acc"):
        herest(model, "-u", flags, "-p", 0, "hmmlist", accumulator)
        results.append(read_mmfs([new / "macros", new / "hmmdefs"]))
    assert results[0].fingerprint != model.fingerprint
    for name in ("means", "variances", "weights", "transitions"):
        np.testing.assert_allclose(getattr(results[1], name), getattr(results[0], name), 1e-3, 1e-4)
