"""The steps of cluster.py that need memory: `cluster_inputs.py enlarge|copy|add SOURCE TARGET`."""

import sys
import time
from itertools import chain
from pathlib import Path

import numpy as np

from robustam_cli.base import plain
from robustam_cli.hmm.editing import take_states, with_hmms
from robustam_cli.hmm.io.accumulator_trailer import ShardMark, format_trailer, parse_trailer
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.model.directory import load_model, save_model
from robustam_cli.model.model import Model
from robustam_cli.passes.cluster.runner import FORMAT
from robustam_cli.training.mixtures import mix_up

STATES, GAUSSIANS = 11_500, 32
ACCUMULATORS = 100


def enlarge(source: Path, target: Path) -> None:
    """Triphones get states of their own, and spare HMMs make up the number. Then every mixture is split."""
    stored = load_model([source])
    model, hmms, origins = stored.hmms, {}, []
    spares = ((f"spare{number}", number) for number in range(len(model.hmm_names)))
    for name, hmm in chain(model.logical.items(), spares):
        states = model.hmm_states[hmm]
        if len(origins) < STATES:
            hmms[name] = tuple(range(len(origins), len(origins) + len(states))), model.hmm_transitions[hmm]
            origins += states
    large = mix_up(with_hmms(take_states(model, np.array(origins)), hmms), GAUSSIANS)
    assert large.states >= STATES and large.logical.keys() >= model.logical.keys()
    save_model(target, Model(large, stored.config))


def copy(source: Path, target: Path) -> None:
    """One pass's statistics, marked as each shard in turn. Reading them costs what reading real shards does."""
    content = source.read_bytes()
    trailer = parse_trailer(content, source)[0]
    assert trailer
    body = memoryview(content)[: -len(format_trailer(trailer, []))]
    target.mkdir(exist_ok=True)
    for number in range(1, ACCUMULATORS + 1):
        marked = format_trailer(trailer._replace(shard=ShardMark(number, ACCUMULATORS)), [body])
        with (target / f"{number}.acc").open("wb") as file:
            file.writelines([body, marked])


def add(source: Path, target: Path) -> None:
    """What an engine's sum spends on the result of one job."""
    total = Statistics.zeros(load_model([source]).hmms)
    plain.save(target, FORMAT, total)
    start = time.perf_counter()
    for _ in range(5):
        total.merge(plain.load(target, FORMAT))
    seconds = (time.perf_counter() - start) / 5
    print(f"A job's result has {target.stat().st_size / 1e6:.0f} MB, and is added in {seconds:.2f} s.")
    target.unlink()


if __name__ == "__main__":
    {"enlarge": enlarge, "copy": copy, "add": add}[sys.argv[1]](*map(Path, sys.argv[2:]))
