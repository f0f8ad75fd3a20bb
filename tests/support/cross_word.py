"""Random models in which every name has its own HMM, and the rule of cross-word context written out."""

from dataclasses import replace

from support.models import random_model, renamed

PHONES = ["a", "b", "c"]
CONTEXTS = [*PHONES, "sil"]
ACROSS = [f"{left}-{phone}+{right}" for left in CONTEXTS for phone in PHONES for right in CONTEXTS]
BIPHONES = [
    name for phone in PHONES for other in CONTEXTS for name in (f"{phone}+{other}", f"{other}-{phone}")
]
WITHIN = [name for name in ACROSS + BIPHONES if "sil" not in name] + PHONES


def model_of(rng, names, tee=True, **shape):
    """The HMMs of these names, and `sil` and `sp`."""
    shape = {"states": 2, "components": 1, **shape}
    model = random_model(rng, hmms=len(names) + 2, tee=tee, **shape)
    return renamed(replace(model, macro_names={}), *names, "sil", "sp")


def named_across(phones):
    """Anything but a, b, c and sp is silence to its neighbours, and so is the edge of the utterance."""

    def nearest(others):
        phone = next((other for other in others if other != "sp"), "sil")
        return phone if phone in PHONES else "sil"

    return [
        f"{nearest(phones[:i][::-1])}-{phone}+{nearest(phones[i + 1 :])}" if phone in PHONES else phone
        for i, phone in enumerate(phones)
    ]
