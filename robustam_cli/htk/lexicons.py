"""How HVite gives contexts to the phones of its dictionary."""

from dataclasses import replace

from robustam_cli.base.errors import InputError
from robustam_cli.hmm.context import Context, Contexts, survey
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.htk.call import Call
from robustam_cli.htk.filters import read_filtered
from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.language.lexicon import Lexicon


def read_lexicon(call: Call, path: str) -> Lexicon:
    return replace(read_filtered(call.config, "HDICT", path, read_dictionary), path=path)


def with_contexts(call: Call, model: HmmSet, lexicon: Lexicon) -> tuple[HmmSet, Lexicon]:
    """HTK takes the simplest allowed expansion that finds every HMM, or with FORCECXTEXP the fullest."""
    forced, may_cross, left, right = (
        call.config.flag(key, False, "HNET")
        for key in ("FORCECXTEXP", "ALLOWXWRDEXP", "FORCELEFTBI", "FORCERIGHTBI")
    )
    if left or right:
        model, forced = _one_sided(model, "right" if left else "left"), True
    closed = all(phone in model.logical for phone in lexicon.phones)
    expands = call.config.flag("ALLOWCXTEXP", True, "HNET") and (forced or not closed)
    if expands and not call.config.flag("CFWORDBOUNDARY", True, "HNET") and not (may_cross and forced):
        lexicon = _across_pauses(model, lexicon)
    crosses = expands and may_cross and (forced or not _found_within_words(model, lexicon))
    if expands and not crosses and Contexts.of(model).cross_word and not survey(model).biphones:
        raise InputError(
            "lists cross-word triphones. Set FORCECXTEXP = T and ALLOWXWRDEXP = T, "
            "as a model directory's `config` does.",
            call.arguments[1],
        )
    return replace(model, cross_word=crosses), replace(lexicon, adds_silence=False, adds_contexts=expands)


def _one_sided(model: HmmSet, unwanted: str) -> HmmSet:
    kept = {name: hmm for name, hmm in model.logical.items() if not getattr(Context.parse(name), unwanted)}
    return replace(model, logical=kept)


def _found_within_words(model: HmmSet, lexicon: Lexicon) -> bool:
    contexts = Contexts.of(model, cross_word=False)
    names = (contexts.expand([*filter(None, window)])[bool(window[0])] for window in lexicon.windows())
    return all(name in model.logical for name in names)


def _across_pauses(model: HmmSet, lexicon: Lexicon) -> Lexicon:
    """A pronunciation with a context-free phone inside gets its HMMs' names, as if that phone were not there."""
    contexts = Contexts.of(model, cross_word=False)

    def named(phones: tuple[str, ...]) -> tuple[str, ...]:
        if contexts.transparent.isdisjoint(phones[1:-1]):
            return phones
        names = iter(contexts.expand([phone for phone in phones if phone not in contexts.transparent]))
        return tuple(phone if phone in contexts.transparent else next(names) for phone in phones)

    words = {
        word: tuple(way._replace(phones=named(way.phones)) for way in ways)
        for word, ways in lexicon.words.items()
    }
    return replace(lexicon, words=words)
