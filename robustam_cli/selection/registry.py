"""Every criterion, by name."""

from robustam_cli.selection.criterion import Criterion
from robustam_cli.selection.cv import CrossValidation
from robustam_cli.selection.mdl import Akaike, Bayesian, DescriptionLength
from robustam_cli.selection.ml import MaximumLikelihood
from robustam_cli.selection.pic import PredictiveInformation

CRITERIA: dict[str, type[Criterion]] = {
    criterion.name: criterion
    for criterion in (
        MaximumLikelihood,
        DescriptionLength,
        Bayesian,
        Akaike,
        PredictiveInformation,
        CrossValidation,
    )
}
