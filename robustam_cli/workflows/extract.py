"""Writing parameter files."""

from collections.abc import Sequence

from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.features.io.writers import like_hcopy
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.passes.extraction import TOO_SHORT, Extraction
from robustam_cli.passes.outcome import counted
from robustam_cli.passes.runner import Runner
from robustam_cli.passes.shards import Shard
from robustam_cli.workflows.guard import check_targets

Pair = tuple[Utterance, str]  # audio or features, and the path of the parameter file to make of them


def extract_file(original: Utterance, target: str, config: Config) -> Tally:
    check_targets([target], [original])
    features = read_frames(FeaturePipeline(config), original)
    like_hcopy(config)(target, features)
    return Tally(utterances=1, frames=len(features.frames))


def extract_pairs(
    pairs: Sequence[Pair], config: Config, runner: Runner, max_skipped: float, shard: Shard | None = None
) -> Tally:
    """Write each as TARGETKIND. One that cannot be read is named and skipped."""
    utterances, tally = [original._replace(logical=target) for original, target in pairs], Tally()
    check_targets([target for _, target in pairs], utterances)
    corpus = Corpus([utterances[p] for p in shard.among(utterances, {})] if shard else utterances)
    for _, outcome in runner.run(Extraction(corpus, FeaturePipeline(config), config, as_hcopy=True)):
        counted(outcome, tally)
    tally.check(max_skipped)
    return tally


def read_frames(pipeline: FeaturePipeline, utterance: Utterance) -> Features:
    features = pipeline.read(utterance)
    if not len(features.frames):
        raise InputError(TOO_SHORT, utterance.path)
    return features
