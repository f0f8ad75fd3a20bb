"""Every criterion, by name."""

from typing import TYPE_CHECKING

from robustam_cli.base.registry import Registry

if TYPE_CHECKING:
    from robustam_cli.criteria.criterion import Criterion

CRITERIA: Registry["Criterion"] = Registry(
    "robustam_cli.criteria",
    ml="ml:MaximumLikelihood",
    mdl="mdl:DescriptionLength",
    bic="mdl:Bayesian",
    aic="mdl:Akaike",
    pic="pic:PredictiveInformation",
    cv="cv:CrossValidation",
)


PUBLISHED_CRITERIA: Registry["Criterion"] = Registry(
    "robustam_cli.criteria",
    ml="ml:MaximumLikelihood",
    mdl="mdl:PublishedDescriptionLength",
    bic="mdl:PublishedBayesian",
    aic="mdl:PublishedAkaike",
    pic="published_pic:PublishedPic",
)
