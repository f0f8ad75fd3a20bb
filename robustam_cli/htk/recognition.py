"""HVite's work: align or recognise each file, and write its labels."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Label, Transcript
from robustam_cli.hmm.context import Contexts, survey
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.htk.call import Call
from robustam_cli.htk.data import ALL, open_corpus
from robustam_cli.htk.label_styles import styled
from robustam_cli.htk.labels import file_name, save_labels
from robustam_cli.htk.model_tables import beam_widths
from robustam_cli.htk.models import ModelFiles
from robustam_cli.htk.transcribers import Aligning, Recognising, Transcription
from robustam_cli.htk.transforms import TransformFiles
from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.language.io.slf import read_slf
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.model.model import Model
from robustam_cli.passes.loop import Outcome, counted, search_each
from robustam_cli.passes.runner import Runner
from robustam_cli.search.aligner import Beam
from robustam_cli.search.decoder import SearchSettings
from robustam_cli.search.supervision import Words
from robustam_cli.workflows.contexts import NET
from robustam_cli.workflows.data_files import check_words

LEVELS = {(False, False): "word", (True, False): "phone", (True, True): "state", (False, True): "named state"}
# We prune backwards, where a beam as narrow as HVite's may keep only a path that is far worse than its.
ALIGNMENT_MARGIN = 2


def transcribe(call: Call) -> None:
    dictionary, hmm_list = call.arguments
    model, lexicon = _with_contexts(call, ModelFiles(call).load(hmm_list), read_dictionary(dictionary))
    lexicon = lexicon.scaled(call.value("r")) if call.has("r") else lexicon
    corpus = open_corpus(call, labelled=call.has("a"))
    if call.trace & 1:
        print(f"Read {len(model.hmm_names)} physical / {len(model.logical)} logical HMMs")
    level = LEVELS[call.has("m"), call.has("f")]
    files, runner = TransformFiles(call), Runner()
    corpus = files.by_speaker(corpus, "J" * call.has("k"))
    scorers = files.transforms("J", call.has("k"), corpus).scorers(model, corpus, runner.threads)
    search = (
        _aligner(call, model, lexicon, corpus, level)
        if call.has("a")
        else _recogniser(call, model, lexicon, level)
    )
    outcomes = search_each(Model(model, call.config), corpus, scorers, search, runner, "Searching")
    save_labels(_entries(call, outcomes, level), call.value("i"), call.config)


def _with_contexts(call: Call, model: HmmSet, lexicon: Lexicon) -> tuple[HmmSet, Lexicon]:
    """HTK takes the simplest allowed expansion that finds every HMM, or with FORCECXTEXP the fullest."""
    forced, may_cross = (call.config.flag(key, False, NET) for key in ("FORCECXTEXP", "ALLOWXWRDEXP"))
    closed = all(phone in model.logical for phone in lexicon.phones)
    expands = call.config.flag("ALLOWCXTEXP", True, NET) and (forced or not closed)
    crosses = expands and may_cross and (forced or not _found_within_words(model, lexicon))
    if expands and not crosses and Contexts.of(model).cross_word and not survey(model).biphones:
        raise InputError(
            "lists cross-word triphones. Set FORCECXTEXP = T and ALLOWXWRDEXP = T, "
            "as a model directory's `config` does.",
            call.arguments[1],
        )
    return replace(model, cross_word=crosses), replace(lexicon, adds_silence=False, adds_contexts=expands)


def _found_within_words(model: HmmSet, lexicon: Lexicon) -> bool:
    contexts = Contexts.of(model, cross_word=False)
    names = (contexts.expand([*filter(None, window)])[bool(window[0])] for window in lexicon.windows())
    return all(name in model.logical for name in names)


def _aligner(
    call: Call, model: HmmSet, lexicon: Lexicon, corpus: Corpus, level: str
) -> Callable[..., Transcription]:
    transcripts = corpus.transcripts
    check_words(transcripts, lexicon, "Add the pronunciations.")
    if boundary := call.value("b"):
        if boundary not in lexicon.words:
            raise InputError(f'lacks "{boundary}", the word of -b. Add it.', lexicon.path)
        edge = Label(boundary)
        transcripts = {u: Transcript((edge, *known.labels, edge)) for u, known in transcripts.items()}
    bounded = replace(corpus, transcripts=transcripts)
    width, step, limit = beam_widths(call)
    return Aligning(
        model,
        Words(lexicon).graphs(model, bounded),
        Beam(ALIGNMENT_MARGIN * width, step, limit),
        call.value("p", 0.0),
        level,
    )


def _recogniser(call: Call, model: HmmSet, lexicon: Lexicon, level: str) -> Callable[..., Transcription]:
    settings = SearchSettings(
        beam_widths(call)[0],
        call.value("s", 1.0),
        call.value("p", 0.0),
        call.value("u"),
        call.value("v", 0.0),
    )
    partial = call.config.flag("FORCEOUT", False, ("HREC", "HVITE"))
    return Recognising(model, lexicon, read_slf(call.value("w")), settings, level, partial)


def _entries(
    call: Call, outcomes: Iterator[Outcome[Transcription]], level: str
) -> Iterator[tuple[str, list[Label]]]:
    trace, style = call.trace & 1, call.value("o", "")
    folder, extension = call.value("l"), call.value("y", "rec")
    heading = "Aligning File" if call.has("a") else "File"
    tally = Tally()
    for outcome in outcomes:
        utterance, features, found = outcome.utterance, outcome.features, counted(outcome, tally)
        if not (found and features):
            continue
        if trace:
            print(f"{heading}: {utterance.logical}\n{_trace_line(found, len(features.frames))}")
        labels = styled(found.labels, style, features.period, three_levels=level == "state")
        yield file_name(utterance.logical, folder, extension), labels
    tally.check(ALL)


def _trace_line(found: Transcription, frames: int) -> str:
    return (
        f"{' '.join(found.words)}  ==  [{frames} frames] {found.log_likelihood / frames:.4f} "
        f"[Ac={found.acoustic:.1f} LM={found.language:.1f}] (Act=0.0)"
    )
