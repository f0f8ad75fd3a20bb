"""HVite's work: align or recognise each file, and write its labels and its lattice."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Features, Label, Transcript, Utterance
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.htk.call import Call
from robustam_cli.htk.data import ALL, open_corpus
from robustam_cli.htk.endpoints import detected_speech
from robustam_cli.htk.label_styles import styled
from robustam_cli.htk.labels import file_name, format_alternatives, save_lines
from robustam_cli.htk.lattice_files import (
    lattice_fields,
    lattice_path,
    network_of,
    read_network,
    save_lattice,
)
from robustam_cli.htk.lexicons import read_lexicon, with_contexts
from robustam_cli.htk.model_tables import beam_widths
from robustam_cli.htk.models import ModelFiles
from robustam_cli.htk.transcribers import (
    Aligning,
    AligningInCore,
    Recognising,
    Transcriber,
    Transcription,
    Wanted,
    recognising_each,
)
from robustam_cli.htk.transforms import TransformFiles
from robustam_cli.language.grammar import sentence_network
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.model.model import Model
from robustam_cli.passes.loop import search_each
from robustam_cli.passes.outcome import counted
from robustam_cli.passes.runner import Runner
from robustam_cli.search.aligner import Beam
from robustam_cli.search.decoder import SearchSettings
from robustam_cli.search.labeller import OMISSIBLE
from robustam_cli.search.supervision import Words
from robustam_cli.workflows.data_files import check_words

log = logging.getLogger(__name__)

LEVELS = {(False, False): "word", (True, False): "phone", (True, True): "state", (False, True): "named state"}
# We prune backwards, where a beam as narrow as HVite's may keep only a path that is far worse than its.
ALIGNMENT_MARGIN = 2


def transcribe(call: Call) -> None:
    dictionary, hmm_list = call.arguments
    model, lexicon = with_contexts(call, ModelFiles(call).load(hmm_list), read_lexicon(call, dictionary))
    lexicon = lexicon.scaled(call.value("r")) if call.has("r") else lexicon
    corpus, wanted = open_corpus(call, labelled=not call.has("w")), _wanted(call)
    settings = SearchSettings(
        beam_widths(call)[0],
        call.value("s", 1.0),
        call.value("p", 0.0),
        call.value("u"),
        call.value("v", 0.0),
    )
    search: Transcriber
    if call.value("w"):
        search = Recognising(model, lexicon, read_network(call, call.value("w")), settings, wanted)
    elif call.has("w"):
        search = recognising_each(
            model,
            lexicon,
            lambda file: network_of(call, file.logical, "lab", "LABFILEMASK"),
            settings,
            wanted,
        )
    else:
        search = _aligning(call, model, lexicon, corpus, settings, wanted)

    def trace(utterance: Utterance, found: Transcription) -> str:
        return (
            f"{'File' if call.value('w') else 'Aligning File'}: {utterance.logical}\n"
            f"{' '.join(found.words)}  ==  [{found.frames} frames] {found.log_likelihood / found.frames:.4f} "
            f"[Ac={found.acoustic:.1f} LM={found.language:.1f}] (Act=0.0)"
        )

    transcribe_each(
        call, model, lexicon, corpus, search, call.has("k"), trace, three_levels=wanted.level == "state"
    )


def _wanted(call: Call) -> Wanted:
    tokens, sentences = (*call.values("n", (1,)), 1)[:2]
    level, partial = LEVELS[call.has("m"), call.has("f")], call.config.flag("FORCEOUT", False, "HREC")
    if tokens < 2 and (call.has("z") or sentences > 1):
        log.warning(
            "as in HTK, lattices and N-best lists need -n with 2 tokens or more, so none are written."
        )
    if tokens < 2:
        return Wanted(level, partial)
    if not call.has("z"):
        return Wanted(level, partial, sentences)
    if sentences > 1:
        log.warning("as in HTK, the labels have only the best sentence when lattices are written.")
    detail = None if level == "word" else lattice_fields(call) + "s" * call.has("f")
    return Wanted(level, partial, 1, tokens, detail)


def _aligning(
    call: Call, model: HmmSet, lexicon: Lexicon, corpus: Corpus, settings: SearchSettings, wanted: Wanted
) -> Transcriber:
    transcripts = corpus.transcripts
    check_words(transcripts, lexicon, "Add the pronunciations.")
    if boundary := call.value("b"):
        if boundary not in lexicon.words:
            raise InputError(f'lacks "{boundary}", the word of -b. Add it.', lexicon.path)
        edge = Label(boundary)
        transcripts = {u: Transcript((edge, *known.labels, edge)) for u, known in transcripts.items()}
    width, step, limit = beam_widths(call)
    if wanted.tokens or wanted.sentences > 1:
        widest = replace(settings, beam=max(width, limit), max_active=0)
        return recognising_each(
            model, lexicon, lambda file: sentence_network(transcripts[file].names), widest, wanted
        )
    graphs = Words(lexicon).graphs(model, replace(corpus, transcripts=transcripts))
    beam, penalty, style = (
        Beam(ALIGNMENT_MARGIN * width, step, limit),
        call.value("p", 0.0),
        call.value("o", ""),
    )
    if not penalty and wanted.level in ("word", "phone") and set(style) <= set(OMISSIBLE):
        return AligningInCore(model, graphs, beam, wanted.level, style)
    return Aligning(model, graphs, beam, penalty, wanted.level)


def transcribe_each(
    call: Call,
    hmms: HmmSet,
    lexicon: Lexicon,
    corpus: Corpus,
    search: Transcriber,
    adapted: bool,
    trace: Callable[[Utterance, Transcription], str],
    three_levels: bool = False,
) -> None:
    """What HVite and HDecode share: the speakers' transforms, the loop over files, and the outputs."""
    if call.trace & 1:
        print(f"Read {len(hmms.hmm_names)} physical / {len(hmms.logical)} logical HMMs")
    files, runner, model = TransformFiles(call), Runner(), Model(hmms, call.config)
    corpus = files.by_speaker(corpus, "J" * adapted)
    scorers = files.transforms("J", adapted, corpus).scorers(hmms, corpus, runner.threads)

    def search_speech(scorer: Scorer, utterance: Utterance, features: Features) -> Transcription:
        return search(scorer, utterance, detected_speech(model.features, utterance, features))

    def entries() -> Iterator[tuple[str, str]]:
        tally, style = Tally(), call.value("o", "")
        for outcome in search_each(model, corpus, scorers, search_speech, runner, "Searching"):
            if not ((found := counted(outcome, tally)) and outcome.features):
                continue
            name, period = outcome.utterance.logical, outcome.features.period
            if call.trace & 1:
                print(trace(outcome.utterance, found))
            if found.lattice:
                save_lattice(
                    call, lattice_path(call, name, call.value("z")), found.lattice, name, period, lexicon
                )
            sentences = (styled(labels, style, period, three_levels) for labels in found.sentences)
            lines = format_alternatives(sentences) if found.lines is None else found.lines
            yield file_name(name, call.value("l"), call.value("y", "rec")), lines
        tally.check(ALL)

    save_lines(entries(), call.value("i"), call.config)
