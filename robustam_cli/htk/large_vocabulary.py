"""HDecode's work: recognition with an n-gram model or with each file's lattice, and a pause after each word."""

from dataclasses import replace

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.htk.call import Call
from robustam_cli.htk.data import open_corpus
from robustam_cli.htk.lattice_files import lattice_fields, network_of
from robustam_cli.htk.lexicons import read_lexicon
from robustam_cli.htk.models import ModelFiles
from robustam_cli.htk.recognition import transcribe_each
from robustam_cli.htk.sentence_marks import configured_marks, read_ngrams
from robustam_cli.htk.transcribers import Recognising, Transcriber, Transcription, Wanted, recognising_each
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.words import MARKS
from robustam_cli.search.decoder import SearchSettings
from robustam_cli.search.lattices.lattice import Lattice, Scales
from robustam_cli.search.lattices.slf import Written, pronunciation_number

LATTICE_BEAM = 150.0


def decode(call: Call, marks_phones: bool) -> None:
    """A scale on the acoustic scores comes to its inverse on all else."""
    dictionary, hmm_list = call.arguments
    model, marks, scale = ModelFiles(call).load(hmm_list), configured_marks(call, MARKS), call.value("a", 1.0)
    lexicon = read_lexicon(call, dictionary)
    for key, mark in zip(("STARTWORD", "ENDWORD"), marks, strict=True):
        if mark not in lexicon.words:
            raise InputError(f'lacks "{mark}". Add it with the phone sil, or set {key}.', dictionary)
    searched = lexicon.scaled(call.value("r", 1.0) / scale)
    beam, lm_scale, penalty = (call.value(*flag) / scale for flag in (("t", 0.0), ("s", 1.0), ("p", 0.0)))
    settings = SearchSettings(beam, lm_scale, penalty, call.value("u"), call.value("v", 0.0) / scale or None)
    wanted = Wanted(
        partial=call.config.flag("FORCELATOUT", True, "HLVREC"),
        tokens=call.value("n", 32) * call.has("z"),
        detail=lattice_fields(call) if marks_phones else None,
        lattice_beam=call.config.number("LATPRUNEBEAM", LATTICE_BEAM, "HDECODE") / scale,
    )
    search: Transcriber
    if path := call.value("w"):
        search = Recognising(
            model, _with_usual_marks(searched, marks), read_ngrams(call, path, marks), settings, wanted
        )
    else:
        search = recognising_each(
            model, searched, lambda file: network_of(call, file.logical, "lat"), settings, wanted
        )
    names = dict(zip(MARKS, marks, strict=True)) if path else {}

    def as_asked(scorer: Scorer, utterance: Utterance, features: Features) -> Transcription:
        found = search(scorer, utterance, features)
        labels = [label._replace(score=scale * (label.score or 0)) for label in found.sentences[0]]
        lattice = found.lattice and _unscaled(found.lattice, call, lexicon, names)
        return found._replace(sentences=[labels], lattice=lattice)

    corpus = open_corpus(call, labelled=False)
    transcribe_each(
        call, model, lexicon, corpus, as_asked, call.has("m"), lambda file, _: f"File: {file.logical}"
    )


def _with_usual_marks(lexicon: Lexicon, marks: tuple[str, str]) -> Lexicon:
    if marks == MARKS:
        return lexicon
    words = {word: ways for word, ways in lexicon.words.items() if word not in marks}
    return replace(
        lexicon, words=words | {usual: lexicon.words[own] for usual, own in zip(MARKS, marks, strict=True)}
    )


def _unscaled(lattice: Lattice, call: Call, lexicon: Lexicon, names: dict[str, str]) -> Lattice:
    """With the call's own marks and scales, and the dictionary's own probabilities."""
    variants, places = lattice.spoken()
    factor = call.value("a", 1.0) / (call.value("r", 1.0) or 1.0)
    written = [
        Written(
            names.get(way.word, way.word),
            way.output,
            pronunciation_number(way, lexicon),
            factor * way.log_prob,
        )
        for way in filter(None, variants)
    ]
    scales = Scales(call.value("s", 1.0), call.value("p", 0.0))
    return replace(lattice, said=places - (variants[0] is None), variants=written, scales=scales)
