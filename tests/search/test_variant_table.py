import numpy as np
import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.language import lexicon as lexicon_module
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.words import Pronunciation
from robustam_cli.search.pronouncer import Pronouncer
from robustam_cli.search.variant_table import VariantTable

from support.models import random_model, renamed

SIDES = ["", "a", "b"]
NAMES = {
    "monophones": ["a", "b"],
    "within words": [f"{l}-{p}+{r}".strip("-+") for l in SIDES for p in "ab" for r in SIDES],  # noqa: E741
    "across words": [f"{l}-{p}+{r}" for l in ("a", "b", "sil") for p in "ab" for r in ("a", "b", "sil")],  # noqa: E741
}


def model_of(names):
    return renamed(random_model(np.random.default_rng(0), hmms=len(names), tee=True), *names)


@pytest.mark.parametrize("pauses", [["sil", "sp"], ["sil", "noise"]])
@pytest.mark.parametrize("kind", NAMES)
@pytest.mark.parametrize("seed", range(4))
def test_the_table_holds_what_the_pronouncer_gives_word_by_word(seed, kind, pauses, monkeypatch):
    monkeypatch.setattr(lexicon_module, "DENSE_WINDOWS", 1000 * (seed % 2))
    rng = np.random.default_rng(seed)

    def way(word):
        phones = rng.choice(["a", "b", *pauses[: seed % 3]], rng.integers(1, 5)).tolist()
        return Pronunciation(tuple(phones), word if rng.random() < 0.7 else "", rng.uniform(0.1, 1))

    words = {f"W{n}": tuple(way(f"W{n}") for _ in range(rng.integers(1, 4))) for n in range(30)}
    words["MUTE"] = (Pronunciation((), ""),)
    words["NAMED"] = (Pronunciation((NAMES[kind][-1], NAMES[kind][0]), "NAMED"),)
    words["UNUSED"] = (Pronunciation(("zz",), "UNUSED"),)
    pronouncer = Pronouncer(model_of(NAMES[kind] + pauses), Lexicon(words))
    asked = [*rng.permutation([*list(words)[:-1], "<s>", "</s>", "W0"]).tolist(), None]
    table = VariantTable(pronouncer, asked)
    for number, word in enumerate(asked):
        found = [table[v] for v in range(*table.word_offsets[number : number + 2])]
        expected = pronouncer.variants(word) if word else ()
        assert [variant[:3] for variant in found] == [variant[:3] for variant in expected]
        log_probs = table.log_probs[slice(*table.word_offsets[number : number + 2])]
        assert log_probs == pytest.approx([variant.log_prob for variant in expected], abs=1e-6)
    assert sorted(table.names) == sorted({name for v in range(len(table)) for name in table[v].models})


def test_a_phone_with_no_model_is_an_error_that_names_its_word():
    lexicon = Lexicon({"A": (Pronunciation(("a",), "A"),), "Z": (Pronunciation(("a", "zz"), "Z"),)})
    with pytest.raises(InputError, match='"Z" needs "zz"'):
        VariantTable(Pronouncer(model_of(["a", "sil"]), lexicon), ["A", "Z"])
