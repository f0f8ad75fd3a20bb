"""Every method of adaptation, by name."""

from robustam_cli.adaptation.auto import Auto
from robustam_cli.adaptation.bias import Bias
from robustam_cli.adaptation.cmllr import Cmllr
from robustam_cli.adaptation.map import Map
from robustam_cli.adaptation.method import Method
from robustam_cli.adaptation.mllr import Mllr
from robustam_cli.adaptation.smap import Smap
from robustam_cli.adaptation.smaplr import Smaplr

METHODS: dict[str, type[Method]] = {
    method.name: method for method in (Map, Bias, Mllr, Cmllr, Smap, Smaplr, Auto)
}
