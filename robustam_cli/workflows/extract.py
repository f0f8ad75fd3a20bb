"""Writing parameter files."""

import functools
import logging
import operator
import os
import sys
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence

from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.output import batched
from robustam_cli.base.parallel import ordered_map
from robustam_cli.corpus.corpus import Corpus, Read, Result, Spreader
from robustam_cli.corpus.tally import MAX_SKIPPED, Tally
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.features.io.parameters import write_parameters
from robustam_cli.features.reader import FeatureReader
from robustam_cli.features.settings import MODULES
from robustam_cli.passes.shards import Shard

log = logging.getLogger(__name__)

Pair = tuple[Utterance, str]  # a source, and the path of its parameter file
Writer = Callable[[str, Features], None]


def extract_file(source: Utterance, target: str, config: Config) -> Tally:
    check_targets([target], [source])
    features = read_frames(FeatureReader(config).read, source)
    like_hcopy(config)(target, features)
    return Tally(utterances=1, frames=len(features.frames))


def extract_pairs(
    pairs: Sequence[Pair],
    config: Config,
    jobs: int | None = None,
    max_skipped: float = MAX_SKIPPED,
    cluster: Spreader | None = None,
    shard: Shard | None = None,
) -> Tally:
    """Write each source as TARGETKIND. One that cannot be read is named and skipped."""
    sources, targets = [source for source, _ in pairs], [target for _, target in pairs]
    check_targets(targets, sources)
    positions = shard.among(sources, {}) if shard else range(len(pairs))
    corpus = Corpus([sources[p] for p in positions], FeatureReader(config).read, jobs=jobs)
    work = functools.partial(_write_all, config)

    def targets_at(own: Sequence[int]) -> list[str]:
        return [targets[position] for position in own]

    if cluster:
        tally = cluster.spread("feats", corpus, work, operator.add, targets_at)
    else:
        tally = work(corpus, targets_at(positions))
    tally.check(max_skipped)
    return tally


def _write_all(config: Config, corpus: Corpus, targets: Sequence[str]) -> Tally:
    tally, write = Tally(), like_hcopy(config)

    def convert(position: int) -> tuple[int, None]:
        features = read_frames(corpus.read, corpus.utterances[position])
        write(targets[position], features)
        return len(features.frames), None

    with batched():
        deque(converted(convert, corpus, tally), maxlen=0)
    return tally


def parameter_writer(config: Config) -> Writer:
    config.choice("TARGETFORMAT", "HTK", ["HTK"], (*MODULES, "HCOPY"))
    return functools.partial(
        write_parameters,
        compressed=config.flag("SAVECOMPRESSED", False, MODULES),
        crc=config.flag("SAVEWITHCRC", True, MODULES),
        big_endian=sys.byteorder == "big" or not config.flag("NATURALWRITEORDER", False, MODULES),
    )


def like_hcopy(config: Config) -> Writer:
    """HCopy puts TARGETRATE in the header, even where that is no whole number of samples."""
    write, stated = parameter_writer(config), config.number("TARGETRATE", None, MODULES)
    if "SAMPLERATE" in config:  # HCopy has no such key, so there is nothing to match.
        return write

    @functools.cache
    def warn_of_drift(period: float) -> None:
        log.warning(
            "frames are %.1f ticks apart, but the headers say %.0f, as HCopy's do, so times drift. "
            "`feats --data` records the true period.",
            *(period, stated),
        )

    def write_stated(target: str, features: Features) -> None:
        # A period that was read from a parameter file is an int, and stays.
        if stated and isinstance(features.period, float) and round(features.period) != round(stated):
            warn_of_drift(features.period)
            features = Features(features.frames, features.kind, stated)
        write(target, features)

    return write_stated


def read_frames(read: Read, source: Utterance) -> Features:
    features = read(source)
    if not len(features.frames):
        raise InputError("is too short to give one frame. Remove it, or record it again.", source.path)
    return features


def converted(convert: Callable[[int], tuple[int, Result]], corpus: Corpus, tally: Tally) -> Iterator[Result]:
    """`convert` gives the frames and a result for each position. A source that it cannot read is skipped."""
    sources = corpus.utterances

    def attempt(position: int) -> tuple[int, Result] | str:
        try:
            return convert(position)
        except InputError as error:
            if error.path != sources[position].path:  # The settings or the disk are at fault.
                raise
            return str(error)

    outcomes = ordered_map(attempt, range(len(sources)), corpus.jobs, "features")
    for source, outcome in zip(sources, outcomes, strict=True):
        if isinstance(outcome, str):
            tally.skip(source.name, outcome)
        else:
            tally.count(outcome[0], 0.0)
            yield outcome[1]


def check_targets(paths: Sequence[str], sources: Sequence[Utterance]) -> None:
    resolve = functools.cache(os.path.realpath)

    def place(path: str) -> str:
        folder, name = os.path.split(path)
        return f"{resolve(folder)}/{name}"

    targets = [place(path) for path in paths]
    if twice := doubled(targets):
        raise InputError(f"more than one source would be written to {twice}. Give each its own target.")
    if lost := sorted({place(source.path) for source in sources}.intersection(targets)):
        raise InputError(f"features would replace their source {listing(lost)}. Choose another target.")


def doubled(names: Sequence[str]) -> str:
    return listing([name for name, count in Counter(names).items() if count > 1])
