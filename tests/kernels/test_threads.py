"""Every kind of work that threads share. `make test-sanitized` runs these under ThreadSanitizer too."""

import pytest

from robustam_cli.workflows.samples import find_samples

SAMPLES = find_samples()
DICTIONARY = "--dict", SAMPLES / "dict"


@pytest.fixture(scope="module")
def work(robustam, tmp_path_factory):
    folder = tmp_path_factory.mktemp("threads")
    robustam("prepare", SAMPLES / "test/voice_f3", "-o", folder / "data")
    robustam("feats", "--data", folder / "data", "-j", 3)
    robustam("make-lm", folder / "data", *DICTIONARY, "-o", folder / "lm")
    train = "train", "--data", folder / "data", *DICTIONARY, "--max-gaussians", 2
    robustam(*train, "-j", 3, "-o", folder / "model")
    return folder


def contents(path):
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    return [file.read_bytes() for file in files if file.is_file() and file.suffix != ".json"]


@pytest.mark.parametrize(
    "call",
    [
        ["reestimate"],
        ["align"],
        ["align", "--format", "textgrid"],
        ["decode", "--lm", "lm"],
        ["decode", "--lm", "lm", "--format", "ctm", "--adapt", "cmllr"],
    ],
    ids=" ".join,
)
def test_threads_write_what_one_thread_writes(robustam, work, call, monkeypatch, tmp_path):
    monkeypatch.chdir(work)
    written = []
    for jobs in 1, 3:
        robustam(*call, "-H", "model", "--data", "data", *DICTIONARY, "-j", jobs, "-o", tmp_path / f"j{jobs}")
        written.append(contents(tmp_path / f"j{jobs}"))
    assert written[0] and written[0] == written[1]
