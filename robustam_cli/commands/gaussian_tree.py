from pathlib import Path
from typing import Any

from robustam_cli.commands import adapt_options, inputs, options
from robustam_cli.commands.base import Report, command


@command("robustam gaussian-tree -H exp/model -o exp/gaussians.tree")
@inputs.model
@adapt_options.tree_shape
@options.output("The tree, for the --tree of the commands that adapt.")
def gaussian_tree(depth: int | None, branching: int | None, output: Path, **given: Any) -> Report:
    """Cluster a model's Gaussians into SMAP's tree, by k-means under symmetric KL divergence."""
    from robustam_cli.adaptation.kmeans_tree import DEPTH, build_gaussian_tree
    from robustam_cli.hmm.io.gaussian_tree import write_gaussian_tree

    model = inputs.model_of(given)
    tree = build_gaussian_tree(model.hmms, depth or DEPTH, branching)
    write_gaussian_tree(output, tree, model.hmms)
    summary = "{nodes} nodes in {depth} layers over {gaussians} Gaussians".format(**tree.figures())
    return Report(f"{output}: {summary}", tree.figures())
