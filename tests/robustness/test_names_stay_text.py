"""A name from a file never chooses where an output goes, and nothing in it is run."""

import shutil
from pathlib import Path

import pytest

from robustam_cli.base.names import quote
from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.corpus.io.speakers import read_speakers

from support.files import put
from support.front_ends import ours, ours_fails
from support.project import SENTENCES, lines, text_of

NAMES = ["../x", "$(touch x)", "<script>", "..", "_all", "hmmdefs"]
MODEL = ["-H", "mono", "--dict", "dict"]
DATA = ["-S", "all.scp", "-I", "words.mlf"]
MMFS = ["-H", "mono/macros", "-H", "mono/hmmdefs"]


@pytest.fixture
def only_out(project_folder, tmp_path, monkeypatch):
    """Works in a copy of the project, and gives a check that only `out` has new files."""
    work = shutil.copytree(project_folder, tmp_path / "a/work", ignore=shutil.ignore_patterns("stored"))
    monkeypatch.chdir(work)
    for name in ("odd", "list"):
        put(work / name)
    before = set(tmp_path.rglob("*"))

    def check():
        new = set(tmp_path.rglob("*")) - before
        assert new and all(path.is_relative_to(work / "out") for path in new), new

    return check


@pytest.mark.parametrize("method", ["map", "bias"])
@pytest.mark.parametrize("name", NAMES)
def test_a_speaker_gets_a_result_of_their_own_inside_the_output(robustam, only_out, name, method):
    def likelihoods(speaker):
        own = {"anné_1": speaker, "anné_2": speaker, "bert_1.take.2": "bert"}
        put(Path("odd"), lines(f"{utterance} {quote(own[utterance])}" for utterance in own))
        shutil.rmtree("out", ignore_errors=True)
        call = *MODEL, *DATA, "--speakers", "odd"
        robustam("adapt", *call, "--per-speaker", "--method", method, "-o", "out/adapted")
        put(Path("odd"), text_of("odd").replace('"bert"', "stranger"))
        return robustam("align", *call, "--transforms", "out/adapted", "-o", "out/mlf")["loglike_per_frame"]

    assert likelihoods(name) == likelihoods("anné")
    likelihoods(name)
    only_out()


def test_clusters_are_numbered_whatever_their_speakers_are_called(robustam, only_out):
    speakers = dict(zip(SENTENCES, NAMES, strict=False))
    put(Path("out/data/utt2spk"), lines(f"{name} {quote(speaker)}" for name, speaker in speakers.items()))
    for name, source in (("audio.scp", "all.scp"), ("feats.scp", "all.scp"), ("words.mlf", "words.mlf")):
        shutil.copy(source, f"out/data/{name}")
    robustam("cluster-speakers", *MODEL, "--data", "out/data", "-k", 3, "-o", "out/clusters")
    only_out()
    assert {k: v for n in "123" for k, v in read_speakers(f"out/clusters/{n}/utt2spk").items()} == speakers


def test_a_mask_that_takes_a_path_for_the_speaker_keeps_transforms_in_their_folder(only_out):
    put(Path("odd"), lines(f"../x/{name}.mfc=mfc/{name}.mfc" for name in SENTENCES))
    put(
        Path("out/global"),
        '~b "global" <PARAMETERS> MIXBASE <NUMCLASSES> 1 <CLASS> 1 {*.state[2-4].mix[1-2]}',
    )
    call = *MMFS, "-S", "odd", "-h", "%%%%/*", "-J", "out"
    ours("HERest", *call, "-K", "out", "-I", "phones.mlf", "-u", "a", "mono/hmmlist")
    ours("HVite", *call, "-k", "-a", "-I", "words.mlf", "-i", "out/mlf", "dict", "mono/hmmlist")
    only_out()
    assert Path("out/%2E.%2Fx").is_file()


@pytest.mark.parametrize("name", NAMES[:3])
def test_an_hmm_in_a_file_of_its_own_stays_in_its_folder(only_out, monkeypatch, name):
    put(Path("list"), lines(["r", quote(f"{name}-r")]))
    put(Path("odd"), "KEEPDISTINCT = T")
    shutil.copytree("mono", "out")
    monkeypatch.chdir("out")
    ours("HHEd", "-C", "../odd", "-H", "macros", "-H", "hmmdefs", put(Path("hed"), "CL ../list"), "hmmlist")
    only_out()
    assert f"Name: {name}-r" in ours(
        "HHEd", "-H", "macros", "-H", "hmmdefs", put(Path("hed"), "SH"), "../list"
    )


@pytest.mark.parametrize("name", NAMES[:3])
def test_label_files_go_into_the_folder_that_was_given(only_out, name):
    put(Path("odd"), f'#!MLF!#\n"*/{name}.lab"\n{quote(name)}\n.\n')
    ours("HLEd", "-l", "out/edited", "sort.led", "odd")
    put(Path("list"), f'"{name}.mfc=mfc/anné_1.mfc"')
    ours("HVite", *MMFS, "-w", "net.slf", "-S", "list", "-l", "out/found", "dict", "mono/hmmlist")
    only_out()
    stem = name.removeprefix("../")
    assert list(read_labels(["out/edited"]).by_name()[stem].names) == [name]
    assert list(read_labels(["out/found"]).by_name()) == [stem]


@pytest.mark.parametrize("pattern", ["../x.lab", "*/../x.lab", "{}/x.lab"])
def test_an_mlf_cannot_send_label_files_out_of_the_working_folder(only_out, tmp_path, pattern):
    put(Path("odd"), f'#!MLF!#\n"{pattern.format(tmp_path)}"\nA\n.\n')
    assert "outside the working folder" in ours_fails("HLEd", "sort.led", "odd")
    assert not list(tmp_path.rglob("x.lab"))
