import json
import shutil
from functools import partial
from pathlib import Path

import pytest

from robustam_cli.search.tuning import read_tunings

from support.files import put, put_mlf

BAD_START = "--lm-scale", 30, "--word-penalty", 250


@pytest.fixture(scope="module")
def tuned(own, robustam, tmp_path_factory):
    """A folder with a model that was tuned from a bad start, and the figures."""
    folder = tmp_path_factory.mktemp("tuned")
    shutil.copytree(own.reference / "mix4", folder / "model", copy_function=shutil.copyfile)
    (folder / "model").chmod(0o755)
    copies = {"model/hmmlist": own.files("mix4")[1], "model/config": own.config}
    for name, source in (
        copies | {name: own.inputs / name for name in ("dict", "bigram.arpa", "test.mlf")}
    ).items():
        shutil.copyfile(source, folder / name)
    own.script(folder / "scp", "test", slice(0, None, 6))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        return folder, robustam("tune", *OPTIONS, "-I", "test.mlf", *BAD_START)


OPTIONS = "-H", "model", "-S", "scp", "--dict", "dict", "--lm", "bigram.arpa"


@pytest.fixture
def figures(tuned, here):
    shutil.copytree(tuned[0], here, dirs_exist_ok=True)
    return tuned[1]


@pytest.fixture
def hear(robustam, figures):
    """The hypotheses with their scores, and the messages."""

    def run(*flags, command="decode", options=OPTIONS):
        result = robustam.run(command, *options, *flags, "-o", "rec")
        assert result.exit_code == 0, result.output
        return Path("rec").read_text(), result.stderr

    return run


def flags_of(figures):
    return "--lm-scale", figures["lm_scale"], "--word-penalty", figures["word_penalty"]


def test_the_error_rates_are_those_of_decode(robustam, figures, hear):
    assert figures["wer"] < 0.7 * figures["wer_before"]
    assert figures["nce"] >= figures["nce_before"]
    for flags, key in ((), "wer"), (BAD_START, "wer_before"):
        hear(*flags)
        assert robustam("score", "-I", "test.mlf", "rec")["wer"] == figures[key]


@pytest.mark.parametrize("command", [["decode"], ["online-adapt", "--method", "none"]])
def test_saved_values_are_used_and_flags_win(figures, hear, command):
    put(Path("scp"), Path("scp").read_text().split()[0])
    hear = partial(hear, *command[1:], command=command[0])
    saved, message = hear()
    assert f"model/tuning gives --lm-scale {figures['lm_scale']:g}" in message
    half = hear("--lm-scale", 15)[0]
    Path("model/tuning").rename("elsewhere")
    assert saved == hear(*flags_of(figures))[0] != hear()[0]
    assert saved == hear("--tuning", "elsewhere")[0]
    assert saved != half == hear("--word-penalty", figures["word_penalty"])[0]


def test_the_values_are_found_beside_mmfs(hear):
    files = "-H", "model/macros", "-H", "model/hmmdefs", "--hmm-list", "model/hmmlist", "-C", "model/config"
    assert "model/tuning gives" in hear(options=(*files, *OPTIONS[2:]))[1]


def test_the_values_outlast_compiling_the_language_model(robustam, hear):
    robustam("compile-lm", "bigram.arpa", "-o", "bigram.lm")
    assert "model/tuning gives" in hear("--lm", "bigram.lm")[1]


@pytest.mark.parametrize("changed", ["grammar", "model"])
def test_values_for_something_else_are_not_used(own, hear, changed):
    if changed == "model":
        shutil.copyfile(own.reference / "mix2/hmmdefs", "model/hmmdefs")
    else:
        put(Path("bigram.arpa"), Path("bigram.arpa").read_text().replace("-1.", "-2.", 1))
    found, message = hear()
    assert f"model/tuning is not used, since it was tuned for another {changed}" in message
    assert found == hear("--lm-scale", 15, "--word-penalty", 0)[0]


def test_each_grammar_keeps_its_own_values(robustam, figures, hear):
    loop = robustam("tune", *OPTIONS[:-2], "-I", "test.mlf", "--word-penalty", 150)
    assert (loop["lm_scale"], loop["word_penalty"] < 150) == (15, True)
    robustam("tune", *OPTIONS, "-I", "test.mlf", *BAD_START)
    scales = [tuning.scales for tuning in read_tunings(Path("model/tuning"))]
    assert scales == [flags_of(loop)[1::2], flags_of(figures)[1::2]]


def test_confidences_follow_the_saved_calibration(hear):
    content = json.loads(Path("model/tuning").read_text())
    content["entries"][0] |= {"slope": 0, "offset": 1}
    put(Path("model/tuning"), json.dumps(content))
    assert {line.split()[-1] for line in hear("--format", "ctm")[0].splitlines()} == {"0.731"}


@pytest.mark.parametrize("fault", [{"lm_scale": -1}, {"word_penalty": float("nan")}, {"slope": None}])
def test_a_damaged_file_is_named(robustam, figures, fault):
    content = json.loads(Path("model/tuning").read_text())
    content["entries"][0] |= fault
    put(Path("model/tuning"), json.dumps(content))
    assert "model/tuning: is damaged" in robustam.fails("decode", *OPTIONS, "-o", "rec")


def test_nothing_is_saved_over_another_file_or_from_useless_transcripts(robustam, figures):
    before = {name: Path(name).read_bytes() for name in ("dict", "model/tuning")}
    assert "dict: is also an input" in robustam.fails("tune", *OPTIONS, "-I", "test.mlf", "-o", "dict")
    assert "model: cannot be written" in robustam.fails("tune", *OPTIONS, "-I", "test.mlf", "-o", "model")
    first = Path("scp").read_text().split()[0]
    put(Path("scp"), first)
    for words, message in ("", "have no words"), ("UNHEARD", "no word was recognised rightly"):
        put_mlf(Path("mlf"), {Path(first).stem: words})
        assert message in robustam.fails("tune", *OPTIONS, "-I", "mlf")
    assert before == {name: Path(name).read_bytes() for name in before}
