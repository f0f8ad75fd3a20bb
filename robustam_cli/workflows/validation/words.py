"""Faults in transcripts and dictionaries."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from robustam_cli.base.errors import InputError, listing, nearest
from robustam_cli.corpus.io.mlf import Definition
from robustam_cli.corpus.utterance import Transcript, Utterance
from robustam_cli.hmm.context import Context, is_pause
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.punctuation import Tokeniser
from robustam_cli.language.words import MARKS, SHORT_PAUSE, SILENCE
from robustam_cli.search.pronouncer import Pronouncer
from robustam_cli.workflows.validation.faults import Fault, Severity, counted

PHONE_FRAMES, SILENCE_FRAMES = 3, 2  # the fewest that the HMMs of `train` take


def doubled_entries(definitions: Sequence[Definition]) -> Iterator[Fault]:
    first: dict[str, Definition] = {}
    for entry in (each for each in definitions if isinstance(each.target, Transcript)):
        if (other := first.setdefault(entry.pattern.removeprefix("*/"), entry)) is not entry:
            message = f'"{entry.pattern}" is also at {other.path}:{other.line}, which is used. Keep one.'
            yield Fault(Severity.WARNING, "doubled_entry", (entry.path, entry.line), message)


class Wording:
    """The words of a corpus beside its dictionary."""

    def __init__(self, transcripts: Mapping[Utterance, Transcript], lexicon: Lexicon) -> None:
        self._transcripts, self._lexicon = transcripts, lexicon
        self._users: dict[str, list[Utterance]] = {}  # once for each time that it says the word
        for utterance, transcript in transcripts.items():
            for label in transcript.labels:
                self._users.setdefault(label.name, []).append(utterance)
        self._heads = {word: head for word in self._users if (head := lexicon.spelling(word))}
        self._frames = {
            word: self._fewest_frames(head) for word, head in self._heads.items() if word not in MARKS
        }
        self._edges = sum(self._fewest_frames(m) if m in lexicon.words else SILENCE_FRAMES for m in MARKS)

    @cached_property
    def unknown(self) -> dict[str, int]:
        """How often each unknown word is said, the commonest first."""
        words = (word for word in self._users if word not in self._heads and word not in MARKS)
        return dict(Counter({word: len(self._users[word]) for word in words}).most_common())

    def fewest_frames(self, utterance: Utterance) -> int:
        transcript = self._transcripts.get(utterance)
        return (
            self._edges + sum(self._frames.get(label.name, 0) for label in transcript.labels)
            if transcript
            else 1
        )

    def unknown_words(self, treatment: str) -> Iterator[Fault]:
        """`treatment` is that of --unknown."""
        severity = {"skip": Severity.UNUSABLE, "garbage": Severity.WARNING}.get(treatment, Severity.ERROR)
        tokeniser = Tokeniser(self._lexicon)
        for word, count in self.unknown.items():
            first = self._users[word][0]
            if why := self._lexicon.why_unknown(word):
                cure = why
            elif all(map(self._lexicon.spelling, tokeniser([word]))):
                cure = "Only its punctuation is at fault: run `robustam prepare` with --dict."
            else:
                cure = "Add its pronunciation" + (
                    ", or pass --unknown skip or garbage." if treatment == "fail" else "."
                )
            yield Fault(
                severity,
                "unknown_word",
                self._transcripts[first].place(self._transcripts[first].names.index(word)),
                f'"{word}" (utterance {first.name}) is not in {self._lexicon.path}, and is said '
                f"{counted(count, 'time')}. {cure}",
                dict.fromkeys(self._users[word]),
            )

    def phones_without_data(self) -> Iterator[Fault]:
        for phone in self._lexicon.phones:
            if phone not in self._words_with and not is_pause(phone):
                message = (
                    f'the phone "{phone}" has no data: no transcript uses a word that has it. Correct it if it is '
                    "misspelt, or add speech that has it."
                )
                yield Fault(Severity.WARNING, "phone_without_data", self._lexicon.place(phone), message)

    def phones_without_model(self, model: HmmSet) -> Iterator[Fault]:
        """`model` has all the HMMs that its trees can give."""
        known = {Context.parse(name).phone for name in model.logical}
        lacking = [phone for phone in self._lexicon.phones if Context.parse(phone).phone not in known]
        for phone in lacking:
            words = self._words_with.get(phone, [])
            needed = f", and is needed for {listing(words, 3)}" if words else ", but no transcript needs it"
            yield Fault(
                Severity.ERROR if words else Severity.WARNING,
                "phone_without_model",
                self._lexicon.place(phone),
                f'the phone "{phone}" has no model{needed}. Use the phones that the model was trained on.'
                + nearest(phone, known),
                dict.fromkeys(u for word in words for u in self._users[word]),
            )
        named = {word for phone in lacking for word in self._words_with.get(phone, [])}
        pronouncer = Pronouncer(model, self._lexicon)
        for word in (word for word in self._heads if word not in named):
            try:
                pronouncer.variants(self._heads[word])
            except InputError as error:
                yield Fault.of(error)._replace(
                    kind="phone_without_model",
                    place=self._lexicon.place(self._heads[word]),
                    utterances=dict.fromkeys(self._users[word]),
                )

    @cached_property
    def _words_with(self) -> dict[str, list[str]]:
        """For each phone, the transcripts' words that have it."""
        words: dict[str, list[str]] = {}
        for word, head in self._heads.items():
            for phone in {phone for way in self._lexicon.words[head] for phone in way.phones}:
                words.setdefault(phone, []).append(word)
        return words

    def _fewest_frames(self, head: str) -> int:
        pauses = {SHORT_PAUSE: 0, SILENCE: SILENCE_FRAMES}
        return min(
            sum(pauses.get(p.lower(), PHONE_FRAMES) for p in way.phones) for way in self._lexicon.words[head]
        )
