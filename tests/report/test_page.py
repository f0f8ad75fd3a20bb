import json
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path
from xml.etree.ElementTree import TreeBuilder

import numpy as np
import pytest

from robustam_cli.criteria.mdl import DescriptionLength
from robustam_cli.hmm.trees import Forest, Question, Split, Tree
from robustam_cli.model.directory import load_model, save_model
from robustam_cli.model.model import Model
from robustam_cli.report.page import format_page
from robustam_cli.report.subject import Subject
from robustam_cli.tying.tie import tie_states

from support import models
from support.contexts import QUESTIONS, draw_moments, planted_leaf, triphones
from support.damage import damaged_copies
from support.files import put, put_mlf
from support.speech import corpus_of, draw_frames, save_corpus

WORDS = {"AB": "a b", "BAC": "b a c", "CAB": "c a b", "CC": "c c"}
STORED = Path(__file__).parents[1] / "stored" / "version-1"


class Page(HTMLParser):
    """The elements that a browser would make of the text."""

    def __init__(self, text):
        super().__init__()
        self.builder = TreeBuilder()
        self.feed(text.strip())
        self.root = self.builder.close()

    def handle_starttag(self, tag, attributes):
        self.builder.start(tag, dict(attributes))
        if tag == "meta":
            self.builder.end(tag)

    def handle_endtag(self, tag):
        assert self.builder.end(tag).tag == tag

    def handle_data(self, data):
        self.builder.data(data)

    def section(self, name):
        return self.root.find(f".//section[@id='{name}']")

    def rows(self, name):
        return [[*map(text_of, row)] for row in self.section(name).iterfind(".//tbody/tr")]


def text_of(element):
    return "".join(element.itertext())


def page_of(model, occupancy=None):
    return Page(format_page(Subject("m", model, occupancy, [])))


@pytest.fixture
def report(robustam, tmp_path):
    def run(*arguments):
        robustam("report", *arguments, "-o", tmp_path / "report.html")
        return Page((tmp_path / "report.html").read_text())

    return run


@pytest.fixture(scope="module")
def trained(robustam, tmp_path_factory):
    """A model directory, and what `train` said of it."""
    folder, rng = tmp_path_factory.mktemp("report"), np.random.default_rng(0)
    truth = models.renamed(models.random_model(rng, components=1, spread=5), "a", "b", "c", "sil")
    sentences = [[*map(str, rng.choice(list(WORDS), 3))] for _ in range(40)]
    spoken = [["sil", *" ".join(map(WORDS.get, words)).split(), "sil"] for words in sentences]
    examples = [(w, draw_frames(rng, truth, phones)) for w, phones in zip(sentences, spoken, strict=True)]
    words = put(folder / "dict", "".join(f"{word} {phones}\n" for word, phones in WORDS.items()))
    data = save_corpus(corpus_of(truth, examples), folder)
    return folder / "model", robustam("train", *data, "--dict", words, "-o", folder / "model")


def test_every_pass_and_stage_of_training_is_shown(report, trained):
    model, figures = trained
    page = report(model)
    hints = [text_of(dot) for dot in page.section("training").iter("circle")]
    history = [value for stage in figures["stages"] for value in stage.get("history", [])]
    assert [float(hint.split()[-1]) for hint in hints] == pytest.approx(history, abs=1e-3)
    assert [row[0] for row in page.rows("training")] == [stage["stage"] for stage in figures["stages"]]
    assert f"chosen: {figures['states']}" in text_of(page.section("size"))


def test_the_phones_share_out_the_frames_states_and_gaussians(report, trained):
    model, figures = trained
    rows = [row[1:] for row in report(model).rows("phones") if row[0] != "sp"]
    totals = np.array([[int(cell.replace(",", "")) for cell in row] for row in rows]).sum(axis=0)
    assert totals == pytest.approx([figures["frames"], figures["states"], figures["gaussians"]], rel=2e-3)


@pytest.fixture
def tying():
    rng = np.random.default_rng(0)
    model = triphones(rng)
    moments = draw_moments(rng, model, planted_leaf)
    return lambda **cap: tie_states(model, moments, QUESTIONS, DescriptionLength(), **cap)


def test_the_criterion_peaks_at_the_planted_size_and_falls_on_both_sides(tying):
    tied = tying()
    size = page_of(Model(tied.model, curve=tied.curve)).section("size")
    assert "stopped at 8 states: the best split left would have cost more" in text_of(size)
    for chart in size.iter("svg"):
        made, forgone = (
            np.array([point.split(",") for point in line.get("points").split()], float)
            for line in chart.iter("polyline")
        )
        assert made[-1] == pytest.approx([float(chart.find("circle").get(k)) for k in ("cx", "cy")], abs=0.1)
        assert (len(made), len(forgone)) == (3, 4)
        assert (np.diff(made[:, 1]) < 0).all() and (np.diff(forgone[:, 1]) > 0).all()  # y runs downwards


def test_a_cap_is_not_passed_off_as_the_criterions_choice(tying):
    tied = tying(max_states=7)
    assert "still rising" in text_of(page_of(Model(tied.model, curve=tied.curve)).section("size"))


def test_the_drawn_trees_lead_each_context_to_its_state(tying):
    tied = tying()
    page = page_of(Model(tied.model, forest=tied.forest))
    questions = {question.name: question for question in QUESTIONS}
    for name in ("a-a+a", "b-a+f", "f-a+d"):
        node = page.section("trees").find(".//div[@class='tree']/details")
        while node.tag == "details":
            question = questions[re.search(r"[LR]_\w+", text_of(node.find("summary")))[0]]
            answer = "yes" if question.holds(name) else "no"
            [node] = [child for child in node.find("div") if next(child.iter("span")).text == answer]
        [state] = tied.model.hmm_states[tied.model.logical[name]]
        assert node.find("code").text == tied.model.macro_names["s"][state]


def test_a_tree_may_be_deeper_than_the_stack():
    question = Question("q", ("a-*",))
    splits = (*(Split(question, n + 1, f"s{n}") for n in range(1100)), Split(question, "no", "yes"))
    model = Model(
        models.random_model(np.random.default_rng(0)), forest=Forest((question,), (Tree("a", 2, splits),))
    )
    assert len([*page_of(model).root.iter("code")]) > 1100


def test_results_give_each_speakers_errors_and_the_commonest_confusions(report, tmp_path):
    said = {"x1": "M A M", "x2": "M B C D E", "y1": "A B C D", "z1": ""}
    heard = {"x1": "N A N", "x2": "M B D E", "y1": "A B C D O", "z1": "O"}
    results = "--results", put_mlf(tmp_path / "rec", heard), "-I", put_mlf(tmp_path / "mlf", said)
    page = report(STORED / "model", *results, "--speaker-mask", "*/%*")
    assert page.rows("results") == [
        ["x", "2", "8", "2", "1", "0", "37.5"],
        ["y", "1", "4", "0", "0", "1", "25.0"],
        ["z", "1", "0", "0", "0", "1", "no words"],
        ["M", "N", "2"],
        ["C", "1"],
        ["O", "2"],
    ]
    assert "41.67%" in text_of(page.root.find(".//dl"))


@pytest.mark.parametrize(
    "name", ["<script>alert(1)</script>", '"><img/src=x/onerror=alert(1)>', "</title>&amp;", "../x", "$(x)"]
)
def test_a_name_stays_text_wherever_it_stands(robustam, report, tmp_path, name):
    def elements(word):
        file = word.replace("/", "|")
        hmms = models.renamed(models.random_model(np.random.default_rng(0), hmms=1), word)
        question = Question(word, (f"{word}-*",))
        forest = Forest((question,), (Tree(word, 2, (Split(question, word, "other"),)),))
        save_model(tmp_path / file, Model(hmms, forest=forest))
        quoted = f"'{word}'"
        said = put_mlf(tmp_path / "mlf", {"u": f"A {quoted}"})
        heard = put_mlf(tmp_path / f"{file}.rec", {"u": f"{quoted} {quoted}"})
        speakers = put(tmp_path / "utt2spk", f"u {word}\n")
        page = report(tmp_path / file, "--results", heard, "-I", said, "--speakers", speakers)
        assert page.root.find(".//h1").text.endswith(file)
        assert page.rows("phones")[0][0] == page.rows("results")[0][0] == page.rows("results")[1][1] == word
        assert page.section("trees").find(".//b").text == word
        return [(element.tag, sorted(element.attrib)) for element in page.root.iter()]

    assert elements(name) == elements("plain")


def test_the_page_needs_no_other_file(report, trained):
    page = report(trained[0])
    assert not any(element.tag in ("script", "link", "img") for element in page.root.iter())
    assert all(link.get("href").startswith("#") for link in page.root.iter("a"))
    assert not re.search(r"url\(|@import", page.root.find(".//style").text)


@pytest.mark.parametrize("folder", ["model", "model/sat", "grown", "interpolated"])
def test_any_model_directory_shows_what_it_has(report, folder):
    page = report(STORED / folder)
    assert sorted(row[0] for row in page.rows("phones")) == ["a", "n", "s", "sil", "sp"]
    assert len(page.section("trees").findall(".//div[@class='tree']")) == 9
    assert "No passes are on record" in text_of(page.section("training"))


def test_loose_files_give_phones_and_trees(report, own):
    (macros, hmmdefs), names = own.files("mix4")
    more = "--trees", own.reference / "trees", "--stats", own.reference / "mix4/stats"
    page = report(macros, hmmdefs, "--hmm-list", names, *more)
    states = hmmdefs.read_text().count("<NUMMIXES>")
    assert sum(int(row[2]) for row in page.rows("phones") if row[0] != "sp") == states
    assert "not in use" not in text_of(page.section("trees"))


def test_what_belongs_to_another_model_is_left_out_with_a_warning(robustam, trained, tmp_path):
    folder = shutil.copytree(trained[0], tmp_path / "model")
    hmms = load_model([folder]).hmms
    save_model(folder, Model(hmms.with_gaussians(hmms.means + 1, hmms.variances)))
    shutil.copy(STORED / "model/stats", folder)
    result = robustam.run("report", folder, "-o", tmp_path / "page")
    assert "led to another model" in result.stderr
    assert "stats:2: a-n+a is not in the model" in result.stderr
    assert not Page((tmp_path / "page").read_text()).rows("training")


def test_damaged_records_give_no_traceback(robustam, trained, tmp_path):
    folder = shutil.copytree(trained[0], tmp_path / "model")
    for file in (folder / "sizing", max(folder.glob("stages/*/stage.json"))):
        whole = put(file, json.dumps(json.loads(file.read_text()))).read_bytes()
        for copy in damaged_copies(file, 15):
            copy.replace(file)
            assert robustam.run("report", folder, "-o", tmp_path / "page").exit_code in (0, 1)
        file.write_bytes(whole)


def test_a_wrong_call_is_refused(robustam, trained, tmp_path):
    model, output = trained[0], ["-o", tmp_path / "page"]
    assert "no hmmdefs" in robustam.fails("report", tmp_path, *output)
    assert "also an input" in robustam.fails("report", model, "-o", model / "trees")
    assert "-I or --data" in robustam.fails("report", model, "--results", "rec", *output, code=2)
    assert "--results" in robustam.fails("report", model, "--data", "data", *output, code=2)
    trees = put(tmp_path / "trees", 'a[2]\n "elsewhere"\n')
    assert "none of the model's states" in robustam.fails("report", model, "--trees", trees, *output)
    assert not (tmp_path / "page").exists()
