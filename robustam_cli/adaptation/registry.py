"""Every method of adaptation, by name."""

from typing import TYPE_CHECKING

from robustam_cli.base.registry import Registry

if TYPE_CHECKING:
    from robustam_cli.adaptation.method import Method

METHODS: Registry["Method"] = Registry(
    "robustam_cli.adaptation",
    map="map:Map",
    bias="bias:Bias",
    mllr="mllr:Mllr",
    cmllr="cmllr:Cmllr",
    smap="smap:Smap",
    smaplr="smaplr:Smaplr",
    auto="auto:Auto",
)
