"""HMMIRest and HTK's semi-tied models, on monophones of the sample voices."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from robustam_cli.hmm.io.mmf_reader import read_mmfs

from support.files import put
from support.front_ends import ours, ours_fails
from support.voices import SAMPLES

MODEL = "-C", "config", "-H", "mono/macros", "-H", "mono/hmmdefs"
LATTICES = "-C", "mmi.conf", "-q", "num", "-r", "den"
GLOBAL = '~b "global" <MMFIDMASK> * <PARAMETERS> MIXBASE <NUMCLASSES> 1 <CLASS> 1 {*.state[2-4].mix[1-12]}\n'


@pytest.fixture(scope="module")
def made(robustam, tmp_path_factory):
    """The first lattices hold only the best sentence, which stands for the transcript."""
    folder, speech = tmp_path_factory.mktemp("hmmirest"), ("--data", "data", "--dict", SAMPLES / "dict")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        robustam("prepare", SAMPLES / "test", "-o", "data")
        robustam("feats", "--data", "data")
        robustam("init", *speech, "-o", "flat")
        robustam("reestimate", "-H", "flat", *speech, "--passes", 6, "-o", "mono")
        robustam("align", "-H", "mono", *speech, "--level", "phone", "-o", "timed.mlf")
        robustam("make-lm", "data", "--order", 1, "-o", "lm.arpa")
        put(
            Path("phones.mlf"),
            re.sub(r"(?m)^\d+ \d+ (\S+).*", r"\1", Path("timed.mlf").read_text()).replace(".rec", ".lab"),
        )
        put(Path("config"), Path("mono/config").read_text().replace("SAMPLERATE", "# "))
        put(Path("marked"), (SAMPLES / "dict").read_text() + "<s> [] sil\n</s> [] sil\n")
        files = Path("data/feats.scp").read_text().splitlines(True)[:30]
        for name, own in (("all", files), ("1", files[:10]), ("2", files[10:])):
            put(Path(f"{name}.scp"), "".join(own))
        for name, beam in (("num", 0.01), ("den", 150)):
            search = "-C", put(Path("beam"), f"LATPRUNEBEAM = {beam}\n"), "-t", 400, "-s", 15, "-w", "lm.arpa"
            marking = "-z", "lat", "-l", name, "-q", "tvaldm", "-i", "rec"
            ours("HDecode.mod", *MODEL, "-S", "all.scp", *search, *marking, "marked", "mono/hmmlist")
    return folder


@pytest.fixture(autouse=True)
def work(made, here):
    shutil.copytree(made, here, dirs_exist_ok=True, ignore=shutil.ignore_patterns("feats"))
    put(Path("mmi.conf"), "LATPROBSCALE = 0.02\nISMOOTHTAU = 50\nE = 2\n")


def gaussians(folder):
    model = read_mmfs([Path(folder, "macros"), Path(folder, "hmmdefs")], Path("mono/hmmlist"))
    states = [state for hmm in model.hmm_states for state in hmm]
    return np.array([model.means[states], np.sqrt(model.variances[states])])


def criterion(printed):
    return float(re.findall(r"(?:MMI|MWE) criterion.* is: (\S+)", printed)[-1])


@pytest.mark.parametrize("mpe", "FT")
def test_an_update_raises_the_criterion_and_jobs_sum_to_the_whole(mpe):
    put(Path("mmi.conf"), Path("mmi.conf").read_text() + f"MPE = {mpe}\n")
    before = criterion(ours("HMMIRest", *MODEL, *LATTICES, "-S", "all.scp", "-M", "whole", "mono/hmmlist"))
    again = (
        "-C",
        "config",
        "-H",
        "whole/macros",
        "-H",
        "whole/hmmdefs",
        *LATTICES,
        "-S",
        "all.scp",
        "-M",
        "next",
    )
    assert criterion(ours("HMMIRest", *again, "mono/hmmlist")) > before
    for job in "12":
        ours("HMMIRest", *MODEL, *LATTICES, "-S", f"{job}.scp", "-p", job, "-M", "jobs", "mono/hmmlist")
    summing, files = (
        (*MODEL, *LATTICES[:2], "-p", 0, "-M", "summed", "mono/hmmlist"),
        sorted(Path("jobs").glob("HDR*")),
    )
    ours("HMMIRest", *summing, *files)
    assert gaussians("summed") == pytest.approx(gaussians("whole"), abs=1e-3)
    assert "Give all three" in ours_fails("HMMIRest", *summing, *files[1:])


@pytest.mark.parametrize("mpe", "FT")
def test_the_gaussians_move_as_under_htk(htk, mpe):
    put(Path("mmi.conf"), Path("mmi.conf").read_text() + f"MPE = {mpe}\n")
    criteria = []
    for run, folder in ((htk, "theirs"), (ours, "ours")):
        Path(folder).mkdir()
        criteria.append(
            criterion(run("HMMIRest", *MODEL, *LATTICES, "-S", "all.scp", "-M", folder, "mono/hmmlist"))
        )
    assert criteria[1] == pytest.approx(criteria[0], abs=1e-5)
    theirs = gaussians("theirs")
    assert np.linalg.norm(gaussians("ours") - theirs) < 0.001 * np.linalg.norm(gaussians("mono") - theirs)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (r" d=\S+", "", "has no phone times"),
        (":sil,", ":nil,", "is not an HMM"),
        (r":sil,0\.", ":sil,-0.", "is not an HMM"),
    ],
)
def test_a_bad_lattice_is_named(old, new, cause):
    path = next(Path("den").iterdir())
    put(path, re.sub(old, new, path.read_text()))
    message = ours_fails("HMMIRest", *MODEL, *LATTICES, "-S", "all.scp", "-M", "new", "mono/hmmlist")
    assert f"{path}: " in message
    assert cause in message


def per_frame(run, folder, *more):
    Path("out").mkdir(exist_ok=True)
    files = (
        "-C",
        "config",
        "-H",
        f"{folder}/macros",
        "-H",
        f"{folder}/hmmdefs",
        "-S",
        "all.scp",
        "-I",
        "phones.mlf",
    )
    return float(
        re.search(
            r"per frame = (\S+)\n +-", run("HERest", "-T", 1, *files, *more, "-M", "out", "mono/hmmlist")
        )[1]
    )


def test_a_semi_tied_model_scores_the_features_under_its_matrix():
    """The matrix reverses the columns, and so does the model."""
    rows = "\n".join(" ".join(map(str, row)) for row in np.eye(39)[::-1])
    head = '~a "SEMITIED" <ADAPTKIND> BASE <BASECLASS> ~b "global" <XFORMSET> <XFORMKIND> SEMIT <NUMXFORMS> 1'
    text = f"{head} <LINXFORM> 1 <VECSIZE> 39 <BLOCKINFO> 1 39 <BLOCK> 1 <XFORM> 39 39\n{rows}\n"
    for name in ("macros", "hmmdefs"):
        mmf = re.sub(
            r"(?<=[NE]> 39\n).*", lambda row: " ".join(row[0].split()[::-1]), Path("mono", name).read_text()
        )
        put(Path("semi", name), mmf.replace("<DIAGC>", '<DIAGC><PARENTXFORM>~a "SEMITIED"'))
    call = (
        "HERest",
        "-H",
        "semi/macros",
        "-H",
        "semi/hmmdefs",
        "-J",
        "xforms",
        "-S",
        "all.scp",
        "mono/hmmlist",
    )
    assert 'needs the file "SEMITIED"' in ours_fails(*call)
    put(Path("xforms/SEMITIED"), text.replace("<NUMXFORMS> 1", "<NUMXFORMS> 2"))
    assert "several classes" in ours_fails(*call)
    put(Path("xforms/SEMITIED"), text)
    assert per_frame(ours, "semi", "-J", "xforms") == pytest.approx(per_frame(ours, "mono"), abs=1e-4)


@pytest.mark.parametrize("more", ["", "NUMNUISANCEDIM = 5", "NUMNUISANCEDIM = 5\nSEMITIED2INPUTXFORM = T"])
def test_htks_semi_tied_and_hlda_models_score_as_there_but_for_the_determinant(htk, more):
    settings = (
        f"TRANSKIND = SEMIT\nUSEBIAS = F\nBASECLASS = global\nSPLITTHRESH = 0\nMAXSEMITIEDITER = 1\n{more}\n"
    )
    put(Path("semi/global"), GLOBAL)
    folders = "-J", "semi", "-K", "semi", "-M", "semi"
    estimating = (
        "-C",
        put(Path("semi.conf"), settings),
        "-S",
        "data/feats.scp",
        "-I",
        "phones.mlf",
        "-u",
        "stw",
    )
    htk("HERest", *MODEL, *estimating, *folders, "mono/hmmlist")
    twice = float(re.search(r"<LOGDET> (\S+)", next(Path("semi").glob("[SH]*")).read_text())[1])
    assert per_frame(ours, "semi", *folders[:2]) + twice / 2 == pytest.approx(
        per_frame(htk, "semi", *folders[:2]), abs=1e-3
    )


def test_htk_scores_our_hlda_model_as_we_do(robustam, htk):
    robustam("hlda", "-H", "mono", "--data", "data", "--dict", SAMPLES / "dict", "--dims", 30, "-o", "hlda")
    put(Path("config"), Path("hlda/config").read_text().replace("SAMPLERATE", "# "))
    assert per_frame(ours, "hlda") == pytest.approx(per_frame(htk, "hlda"), abs=1e-3)
