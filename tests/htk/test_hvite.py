import re
from pathlib import Path

import pytest

from support.comparisons import entries
from support.files import put, put_mlf
from support.front_ends import ours, ours_fails

TRACE = re.compile(r"(.+)  ==  \[(\d+) frames\] (-\d+\.\d{4}) \[Ac=(\S+) LM=(\S+)\] \(Act=\d+\.\d\)")


@pytest.fixture(autouse=True)
def work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def hvite(an4, stage, *flags, files=(), run=ours, dictionary=None):
    model = "-C", an4.config, *an4.mmfs(stage)
    return run("HVite", *model, *flags, dictionary or an4.inputs / "dict", an4.files(stage)[1], *files)


def fields(labels):
    flat = [x for label in labels for x in (*label[:4], *(y for level in label.levels for y in level))]
    return [pytest.approx(x, abs=0.05) if isinstance(x, float) else x for x in flat]


def differing(ours, theirs):
    """The utterances whose names, times or scores differ."""
    mine, other = entries(ours), entries(theirs)
    assert list(mine) == list(other)
    return [
        name
        for name in other
        if [getattr(x, "expected", x) for x in fields(mine[name])] != fields(other[name])
    ]


def test_the_pronunciations_chosen_are_hvites(an4):
    flags = "-l", "*", "-o", "SWT", "-b", "<s>", "-a", "-m", "-t", 250, 150, 1000, "-y", "lab", "-i", "out"
    hvite(an4, "mono1", *flags, "-I", an4.inputs / "train.mlf", "-S", an4.train)
    assert Path("out").read_text().startswith('#!MLF!#\n"*/an251-fash-b.lab"\nsil\ny\n')
    assert len(differing("out", an4.reference / "aligned.mlf")) <= 1  # where HVite's beam lost the best path


@pytest.mark.parametrize(
    ("flags", "result"),
    [
        ("-a -m -f -b <s> -I {an4.inputs}/test.mlf", "single/states.mlf"),
        ("-m -w {an4.reference}/wdnet -t 250 -s 15", "single/bigram.rec"),
        ("-w {an4.reference}/wdnet -t 250 -s 15", "single/words.rec"),
        ("-w {an4.reference}/loop.net -t 250 -p -40", "single/loop.rec"),
        ("-m -o SWT -y lab -w {an4.reference}/wdnet -t 250 -s 15", "adapted/first.mlf"),
    ],
)
def test_labels_times_and_scores_are_hvites(an4, flags, result):
    hvite(
        an4, "mix4", *(flag.format(an4=an4) for flag in flags.split()), "-l", "*", "-i", "out", "-S", an4.test
    )
    assert differing("out", an4.reference / result) == []


def test_the_trace_parts_the_acoustic_score_from_the_grammars(an4):
    flags = "-T", 1, "-m", "-w", an4.reference / "wdnet", "-s", 15, "-i", "out"
    trace = hvite(an4, "mix4", *flags, files=[an4.features("an406-fcaw-b")])
    words, frames, per_frame, acoustic, language = TRACE.search(trace).groups()
    theirs = entries(an4.reference / "single/bigram.rec")["an406-fcaw-b"]
    said = [label.levels[0] for label in theirs if label.levels]
    assert (words.split(), int(frames)) == ([word for word, _ in said], theirs[-1].end // 100_000)
    assert float(acoustic) == pytest.approx(sum(label.score for label in theirs), abs=0.1)
    assert float(language) == pytest.approx(sum(score for _, score in said), abs=0.1)
    assert float(per_frame) == pytest.approx((float(acoustic) + float(language)) / int(frames), abs=1e-3)


@pytest.mark.parametrize("search", ["-a -b <s> -I {an4.inputs}/test.mlf", "-w {an4.reference}/wdnet -s 15"])
@pytest.mark.parametrize(
    "flags",
    [
        "-p -7",
        "-m -p -7 -r 2",
        "-f",
        "-m -o SM",
        "-m -f -o M",
        "-m -f -o WX",
        "-m -f -o N",
        "-o NC",
        "-m -o XT",
        "-m -o SW",
        "-o T",
    ],
)
def test_each_style_is_hvites(htk, an4, search, flags):
    dictionary = put(Path("dict"), (an4.inputs / "dict").read_text().replace("\nG jh", "\nG [gee] 0.5 jh"))
    words = [word.format(an4=an4) for word in f"{search} {flags} -T 1 -l *".split()]
    files = [an4.features("an406-fcaw-b")]
    mine, theirs = (
        TRACE.search(hvite(an4, "mix4", *words, "-i", name, files=files, run=run, dictionary=dictionary))
        for name, run in (("ours", ours), ("theirs", htk))
    )
    assert differing("ours", "theirs") == []
    assert mine.group(1, 2) == theirs.group(1, 2)
    assert float(mine[3]) == pytest.approx(float(theirs[3]), abs=1e-3)


@pytest.mark.parametrize("flags", ["-o W", "-o T", "-m -o S", "-m -o W", "-m -o TW", "-m -o SWT"])
def test_the_core_writes_an_alignment_as_python_does(own, flags):
    """M omits nothing here, but the core does not know it. The model is tied, so its physical names differ."""
    written = []
    for more in "", "M":
        call = *f"{flags}{more}".split(), "-T", 1, "-a", "-b", "<s>", "-l", "*", "-i", "out"
        trace = hvite(own, "mix4", *call, "-I", own.inputs / "test.mlf", "-S", own.test)
        written.append((trace, Path("out").read_text()))
    assert entries("out") and written[0] == written[1]


def test_no_silence_is_added_and_a_pause_may_be_a_word(own):
    """As the Penn aligner calls it."""
    dictionary = put(Path("dict"), "YES y eh s\nsp sp\nsil sil\n")
    for words, models in (("YES", "y eh s"), ("sil sp YES sp sil", "sil sp y eh s sp sil")):
        put(Path("labels/f3_01.lab"), "\n".join(words.split()))
        flags = "-a", "-m", "-L", "labels", "-l", "out", "-p", 0.0, "-s", 5.0
        hvite(own, "mono2", *flags, files=[own.features("f3_01")], dictionary=dictionary)
        rows = [line.split() for line in Path("out/f3_01.rec").read_text().splitlines()]
        assert [row[2] for row in rows] == models.split()
        assert [row[4] for row in rows if row[4:]] == words.split()


def test_contexts_are_added_only_to_a_dictionary_that_needs_them(own):
    names = put(Path("names"), "sil\ny+eh\ny-eh+s\neh-s\ny sil\neh sil\ns sil\n")
    dictionary, force = put(Path("dict"), "YES y eh s\n"), put(Path("conf"), "FORCECXTEXP = T\n")
    call = *own.mmfs("tri1"), "-a", "-m", "-o", "SWT", "-I", put_mlf(Path("mlf"), {"f3_01": "YES"}), "-l", "."
    rest = dictionary, names, own.features("f3_01")
    for config, models in (((), "sil sil sil"), (("-C", force), "y+eh y-eh+s eh-s")):
        ours("HVite", *config, *call, *rest)
        assert Path("f3_01.rec").read_text().split() == models.split()


def test_a_file_with_no_path_gets_no_labels_unless_forced(own):
    flags = "-w", own.reference / "wdnet", "-l", "*", "-i", "out"
    files = [f"short={own.features('f3_01')}[0,2]", own.features("f3_02")]
    hvite(own, "mix4", *flags, files=files)
    assert list(entries("out")) == ["f3_02"]
    assert "No tokens survived" in hvite(own, "mix4", *flags, files=files[:1], run=ours_fails)
    hvite(own, "mix4", "-C", put(Path("conf"), "FORCEOUT = T\n"), "-m", *flags, files=files)
    assert list(entries("out")) == ["short", "f3_02"]


def test_a_word_that_the_dictionary_lacks_is_an_error(own):
    flags, files = ("-a", "-I", own.inputs / "test.mlf", "-i", "out"), [own.features("f3_01")]
    assert '"silence"' in hvite(own, "mono2", *flags, "-b", "silence", files=files, run=ours_fails)
    dictionary = put(Path("dict"), "NO n ow\n")
    assert 'test.mlf:3: "YES"' in hvite(
        own, "mono2", *flags, files=files, run=ours_fails, dictionary=dictionary
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-a -w -l out", "either -a"),
        ("-j 5 -w net", "while decoding"),
        ("-a -o Q", "-o Q is not known"),
        ("-m", "either -a"),
    ],
)
def test_what_is_not_supported_is_named(flags, message):
    assert message in ours_fails("HVite", *flags.split(), "dict", "list", "file", code=2)
