"""Every criterion, by name."""

from typing import TYPE_CHECKING

from robustam_cli.registry import Registry

if TYPE_CHECKING:
    from robustam_cli.selection.criterion import Criterion

CRITERIA: Registry["Criterion"] = Registry(
    "robustam_cli.selection",
    ml="ml:MaximumLikelihood",
    mdl="mdl:DescriptionLength",
    bic="mdl:Bayesian",
    aic="mdl:Akaike",
    pic="pic:PredictiveInformation",
    cv="cv:CrossValidation",
)
