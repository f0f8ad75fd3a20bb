"""Time and memory with large vocabularies, on one core. large_inputs.py fills WORK first.

python benchmarks/large_models.py gcide WORK -H MODEL --data DATA
python benchmarks/large_models.py synthetic WORK -H MODEL --data DATA
python benchmarks/large_models.py search-errors WORK -H MODEL --data DATA
"""

import argparse
import json
import sys
from collections.abc import Callable
from pathlib import Path

from timing import Run, run

from robustam_cli.corpus.io.mlf import write_mlf
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.language.io.compiled_lm import read_language_model
from robustam_cli.model.directory import load_model
from robustam_cli.search.decoder import Decoder, SearchSettings
from robustam_cli.workflows.data_files import DataFiles

FRAMES_A_SECOND = 100
RUN = 20  # utterances in a row; in speechocean762, one speaker's
WIDE = SearchSettings(beam=400, max_active=30_000)
LEAST_GAIN = 0.1  # in nats; less is rounding


def robustam(*words: object) -> tuple[Run, dict]:
    result = run([sys.executable, "-m", "robustam_cli", *words, "--json"], cores=1)
    return result, json.loads(result.output.splitlines()[-1])


def show(what: str, result: Run, more: str = "") -> None:
    print(f"{what}: {result.seconds:.1f} s, {result.megabytes:.0f} MB{more}", flush=True)


class Task:
    def __init__(self, work: Path, model: Path, data: Path, utterances: int) -> None:
        self.work, self.model, self.data = work, model, data
        lines = (data / "audio.scp").read_text().splitlines(keepends=True)
        self.script, self.first = work / "some.scp", work / "first.scp"
        runs = max(utterances // RUN, 1)
        starts = sorted({len(lines) // RUN * number // runs * RUN for number in range(runs)})
        self.script.write_text("".join(line for start in starts for line in lines[start : start + RUN]))
        self.first.write_text(lines[0])

    def word_error(self, hypotheses: Path) -> str:
        return f"WER {robustam('score', '--data', self.data, hypotheses)[1]['wer']:.1f}%"

    def recognise(self, command: str, dictionary: str, lm: str) -> None:
        output = self.work / f"{command}.rec"
        call = (
            command,
            "-H",
            self.model,
            "--dict",
            self.work / dictionary,
            "--lm",
            self.work / lm,
            "-o",
            output,
        )
        show(
            f"{command} with {lm}, from the start to the end of one utterance",
            robustam(*call, "-S", self.first)[0],
        )
        result, figures = robustam(*call, "-S", self.script)
        seconds = figures["frames"] / FRAMES_A_SECOND
        speed = f"{result.seconds / seconds:.3f} of real time with the start"
        show(
            f"{command} of {seconds:.0f} s",
            result,
            f", {speed}; {figures['vocabulary']} words, {self.word_error(output)}",
        )

    def make(self, name: str, dictionary: str) -> None:
        options = "--order", 3, "--dict", self.work / dictionary, "-o", self.work / f"{name}.arpa"
        result, figures = robustam("make-lm", self.work / f"{name}.txt", *options)
        show(f"make-lm of {figures['words']} words", result)

    def compile(self, name: str) -> None:
        result, figures = robustam("compile-lm", self.work / f"{name}.arpa", "-o", self.work / f"{name}.bin")
        show(
            f"compile-lm of {sum(figures['ngrams'])} n-grams",
            result,
            f"; the file has {figures['bytes'] / 1e6:.0f} MB",
        )

    def synthetic_model(self) -> None:
        if not (self.work / "synthetic.arpa").exists():
            self.make("synthetic", "synthetic.dict")
        self.compile("synthetic")


def gcide(task: Task) -> None:
    task.make("gcide", "cmu.dict")
    task.recognise("decode", "cmu.dict", "gcide.arpa")


def synthetic(task: Task) -> None:
    task.synthetic_model()
    task.recognise("online-adapt", "synthetic.dict", "synthetic.bin")


def search_errors(task: Task) -> None:
    """Without adaptation, so that both searches score with the same model."""
    if not (task.work / "synthetic.bin").exists():
        task.synthetic_model()
    sources = DataFiles(script=task.script, dictionary=task.work / "synthetic.dict")
    model, corpus = sources.for_model(load_model([task.model]), labelled=False)
    lm = read_language_model(task.work / "synthetic.bin")
    scorer = Scorer(model.hmms)
    features, found = [model.features.read(utterance) for utterance in corpus.utterances], []
    for name, settings in (("default", SearchSettings()), ("wide", WIDE)):
        decoder = Decoder(model.hmms, sources.lexicon, lm, settings)
        found.append([decoder.decode(scorer, own) for own in features])
        entries = zip(corpus.utterances, found[-1], features, strict=True)
        write_mlf(
            task.work / f"{name}.rec", ((u.name, best.labels(f.period)) for u, best, f in entries), "rec"
        )
        print(f"{name} beam: {task.word_error(task.work / f'{name}.rec')}", flush=True)
    lost = sum(
        wide.complete > own.complete or wide.log_likelihood > own.log_likelihood + LEAST_GAIN
        for own, wide in zip(*found, strict=True)
    )
    print(f"The wide beam finds a better path in {lost} of {len(features)} utterances.")


PARTS: dict[str, Callable[[Task], None]] = {
    "gcide": gcide,
    "synthetic": synthetic,
    "search-errors": search_errors,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("work", type=Path)
    parser.add_argument("-H", "--model", type=Path, required=True)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--utterances", type=int, default=200, help="So many of DATA, in evenly spaced runs.")
    options = vars(parser.parse_args())
    PARTS[options.pop("part")](Task(**options))
