"""HCompV's means and variances for each speaker (-c)."""

from pathlib import Path

from robustam_cli.base.output import write_text
from robustam_cli.base.parallel import ordered_map
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.normalisation import VectorFiles, format_normalisation
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.hmm.moments import Moments
from robustam_cli.htk.call import Call
from robustam_cli.htk.table import UsageError
from robustam_cli.workflows.extract import read_frames


def save_speaker_statistics(call: Call) -> None:
    wanted = call.value("q", "m")
    if not call.has("k") or not wanted or set(wanted) - set("nmv"):
        raise UsageError("-c needs a mask, with -k, and -q takes letters of nmv.")
    files, pipeline = (
        VectorFiles(call.value("c"), call.value("k"), call.value("p")),
        FeaturePipeline(call.config),
    )

    def measure(utterance: Utterance) -> tuple[Path, ParameterKind, Moments]:
        features = read_frames(pipeline, utterance)
        return files.path(utterance.logical), features.kind, Moments.of_frames(features.frames)

    totals: dict[Path, tuple[ParameterKind, Moments]] = {}
    for path, kind, moments in ordered_map(measure, call.files):
        if path in totals and (totals[path][0], totals[path][1].dims) != (kind, moments.dims):
            raise UsageError(f"the files of {path.name} are not of one kind. Set TARGETKIND.")
        totals[path] = kind, totals[path][1] + moments if path in totals else moments
    for path, (kind, moments) in totals.items():
        mean, variance = moments.estimate()
        vectors = {
            name: values
            for name, values in (("MEAN", mean), ("VARIANCE", variance))
            if name[0].lower() in wanted
        }
        write_text(path, format_normalisation(kind, int(moments.count) if "n" in wanted else None, **vectors))
