from typing import Any

from robustam_cli.commands.base import Report, command
from robustam_cli.commands.discriminative import shared_options, train_discriminatively


@command("robustam mpe -H exp/model --data data/train --dict data_samples/dict --passes 1 -o exp/mpe")
@shared_options
def mpe(**given: Any) -> Report:
    """Train discriminatively, by minimum phone error."""
    return train_discriminatively("mpe", given)
