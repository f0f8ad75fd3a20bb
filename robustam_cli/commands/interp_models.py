from pathlib import Path

import click

from robustam_cli.commands import inputs, options
from robustam_cli.commands.base import Report, command


@command("robustam interp-models exp/a exp/b --weights 0.2,0.8 -o exp/both")
@inputs.models
@inputs.weights("model", required=True)
@click.option(
    "--max-gaussians", type=options.COUNT, help="Merge a state's nearest Gaussians down to so many."
)
@options.new_model
def interp_models(
    model: tuple[Path, ...], hmm_list: Path | None, weights: str, max_gaussians: int | None, output: Path
) -> Report:
    """Make one model whose states are the weighted union of the Gaussians of MODELS."""
    from dataclasses import replace

    from robustam_cli.hmm.io.weights import load_weights
    from robustam_cli.interpolation.union import interpolate, reduced
    from robustam_cli.model.interpolated import save_interpolated
    from robustam_cli.workflows.interpolate import load_sources

    given = load_weights(weights, len(model), "model")
    first, models = load_sources(model, hmm_list)
    union = interpolate(models, given)
    if max_gaussians:
        union = reduced(union, max_gaussians)
    save_interpolated(output, replace(first, hmms=union.hmms), union)
    return inputs.model_report(union.hmms, output, weights=given.overall.tolist())
