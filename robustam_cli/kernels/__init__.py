"""The compiled loops. Each has a slow NumPy twin in the tests."""

import os

from robustam_cli.base.errors import InputError
from robustam_cli.kernels import _core as core

ISA_VARIABLE = "ROBUSTAM_ISA"


def use_vector_path(name: str) -> None:
    """Run the kernels with one of `core.vector_paths()`. By default they use the widest."""
    if not core.use_vector_path(name):
        raise InputError(
            f"{ISA_VARIABLE}={name} cannot run here. Unset it, or choose from {', '.join(core.vector_paths())}."
        )


if os.environ.get(ISA_VARIABLE):
    use_vector_path(os.environ[ISA_VARIABLE])
