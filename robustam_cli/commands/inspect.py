from pathlib import Path

import click

from robustam_cli.commands import options
from robustam_cli.commands.base import Report, command


@command(
    "robustam inspect exp/model\n"
    "robustam inspect hmm9/hmmdefs -H hmm9/macros --hmm-list tiedlist\n"
    "robustam inspect data_samples/test/voice_f3/f3_01.ogg -H exp/model -I phones.mlf --plot f3_01.png"
)
@click.argument("file", type=options.MODEL)
@click.option(
    "-H",
    "--model",
    "models",
    type=options.PATH,
    multiple=True,
    help="MMFs to load before FILE, the model of an accumulator, or the one whose features to plot (repeatable).",
)
@options.hmm_list
@click.option(
    "--plot",
    type=options.NEW_FILE,
    help="Draw the features of FILE, with its alignment from -I, as a .png, .svg or .pdf.",
)
@options.labels
@options.config
def inspect(
    file: Path,
    models: tuple[Path, ...],
    hmm_list: Path | None,
    plot: Path | None,
    labels: tuple[Path, ...],
    configs: tuple[Path, ...],
) -> Report:
    """Say what FILE holds: any file of ours or HTK's, a model directory or a data directory."""
    from robustam_cli.base.config import read_configs
    from robustam_cli.base.errors import InputError
    from robustam_cli.model.directory import load_model
    from robustam_cli.workflows.describe import describe, format_description

    if (labels or configs) and not plot:
        raise click.UsageError("-I and -C serve only --plot.")
    figures = describe(file, models, hmm_list)
    if plot:
        from robustam_cli.report.feature_plot import plot_features

        if figures["type"] not in ("features", "audio"):
            raise InputError(f"its type is {figures['type']}. Give --plot a file of features or audio.", file)
        config = read_configs(configs)
        plot_features(file, load_model(models, hmm_list).config | config if models else config, labels, plot)
    return Report(format_description(file, figures), figures)
