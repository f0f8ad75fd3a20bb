"""Every command and front end, with each input given as its output, and with a disk that fills half way.

A new command fails here until `support/walk.py` has a call of it.
"""

import errno
import os
import shlex
import shutil
from itertools import count
from pathlib import Path

import pytest

from robustam_cli.base import output
from robustam_cli.commands.main import COMMANDS
from robustam_cli.htk.registry import TOOLS

from support import walk
from support.files import put

OUT = Path("out")
# As in HTK, these may change the model that they load, and HLEd its labels. Only other files are tried on them.
IN_PLACE = {"HHEd": ("mono/macros", "mono/hmmdefs"), "HLEd": ("timed.lab",)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(made := tmp_path_factory.mktemp("walk"))
        walk.make_project()
    return made


@pytest.fixture(autouse=True)
def inside(folder, monkeypatch):
    monkeypatch.chdir(folder)
    yield
    shutil.rmtree(OUT, ignore_errors=True)


def contents(folder=Path()):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def stamps():
    """A file that is replaced gets a new one."""
    files = (os.path.join(folder, name) for folder, _, names in os.walk(".") for name in names)  # noqa: PTH118
    return {path: (status.st_ino, status.st_mtime_ns) for path in files if (status := os.lstat(path))}


def put_back(shelf):
    """A stage of training may replace its own model, if it keeps the old files."""
    for path in filter(Path.is_file, list((shelf / "1").rglob("*"))):
        path.replace(shelf.with_suffix("") / path.relative_to(shelf / "1"))
    shutil.rmtree(shelf)


def test_every_command_and_each_of_its_outputs_is_walked():
    assert {*COMMANDS, *TOOLS} - walk.WRITE_NOTHING == set(map(walk.name_of, walk.CALLS))
    for name in {*COMMANDS, *TOOLS} - {"demo"}:
        words = {word for call in walk.CALLS if walk.name_of(call) == name for word in call.split()}
        assert walk.declared_outputs(name) - {"--state", "target"} <= words, name


@pytest.mark.parametrize("call", walk.CALLS)
def test_no_input_is_lost_when_it_is_given_as_the_output(robustam, call):
    """Also a file in a folder that is an input, a file that a script lists, and any of those through a link."""
    words, places, inputs = walk.roles(call)
    members = [path / name for path in inputs for name in ("hmmdefs", "config", "words.mlf", "wav.scp")]
    listed = [Path("mfc/anné_1.mfc")] if {"all.scp", "data"} & set(words) else []
    victims = [*inputs, *filter(Path.is_file, members), *listed, Path("tone.wav")]
    victims = [path for path in victims if str(path) not in IN_PLACE.get(walk.name_of(call), ())]
    Path("link").unlink(missing_ok=True), Path("link").symlink_to(victims[0])
    before = stamps()
    for place in places:
        for victim in (*victims, "link"):
            result = robustam.run(*words[:place], victim, *words[place + 1 :])
            for kept in Path().glob("**/*.old") if "old files are kept" in result.stderr else ():
                put_back(kept)
            after = stamps()
            assert {path: after.get(path) for path in before} == before, f"{victim}: {result.output}"
            assert result.exit_code or not Path(victim).is_file(), f"{victim}: {result.output}"
            for path in after.keys() - before.keys():  # A folder that is an input may gain files.
                assert not path.endswith((".tmp", ".lock"))
                Path(path).unlink()


class FullDisk:
    """The file that is created `nth` takes half of what is first written to it, and no later file takes any."""

    def __init__(self, monkeypatch, nth):
        self.numbers, create = count(1), output._create

        def creating(draft):
            file = create(draft)
            return Failing(file) if next(self.numbers) >= nth else file

        monkeypatch.setattr(output, "_create", creating)


class Failing:
    def __init__(self, file):
        self._file = file

    def __getattr__(self, name):
        return getattr(self._file, name)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._file.close()

    def write(self, content):
        self._file.write(bytes(content)[: len(content) // 2])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def writelines(self, lines):
        self.write(b"".join(lines))


@pytest.mark.parametrize("call", walk.CALLS)
def test_a_write_that_fails_half_way_leaves_the_old_output_whole(robustam, monkeypatch, call):
    words = shlex.split(call)
    with monkeypatch.context() as patch:
        disk = FullDisk(patch, nth=1 << 30)
        assert (result := robustam.run(*words)).exit_code == 0, result.output
        written = next(disk.numbers) - 1
    assert written and not any(path.name.endswith((".tmp", ".lock")) for path in OUT.rglob("*"))
    if words[0] == "textgrids":  # A second run writes fewer files.
        with monkeypatch.context() as patch:
            disk = FullDisk(patch, nth=1 << 30)
            robustam(*words)
            written = next(disk.numbers) - 1
    shutil.rmtree(OUT / "stages", ignore_errors=True)  # or `train` has nothing left to do
    old, files = contents(OUT), stamps()
    for nth in sorted({1, (written + 1) // 2, written}):
        with monkeypatch.context() as patch:
            FullDisk(patch, nth)
            result = robustam.run(*words)
        assert result.exit_code == 1 and "No space left on device. Make room" in result.output, result.output
        now = {path: stamp for path, stamp in stamps().items() if "/stages/" not in path}
        assert now.keys() == files.keys() and {path: contents(OUT)[path] for path in old} == old
        # Files that belong together change together. Those of separate utterances or speakers need not, and a
        # stream's words are kept whatever becomes of the rest.
        if not {"textgrid", "textgrids", "--lattices", "--per-speaker", "HVite", "online-adapt"} & set(words):
            assert now == files, nth
        shutil.rmtree(OUT / "stages", ignore_errors=True)
    assert robustam.run(*words).exit_code == 0  # Its own old output is no reason to refuse.


@pytest.mark.parametrize(
    "call",
    [
        "make-lm text -o out/a",
        "update -H tri tri.acc -o out/a",
        "htk HParse grammar out/a",
        "feats --data out/a",
    ],
)
def test_a_second_writer_is_refused(robustam, call):
    put(OUT / "a/audio.scp", "tone.wav\n") if "feats" in call else None
    with output.exclusive(OUT / "a", inside=False):
        assert "another run is working here" in robustam.fails(*call.split())


def test_a_file_that_only_another_file_names_is_kept(robustam):
    put(OUT / "inner", "NUMCEPS = 2\n"), put(OUT / "outer", '#include "out/inner"\n')
    assert "inner: is also an input" in robustam.fails(
        "vad", "bursts.wav", "-C", "out/outer", "-o", "out/inner"
    )
    labels = put(OUT / "anné_1.lab", "CAFÉ\n")
    align = f"htk HVite -a {walk.MMFS} -L out -l out -y lab dict mono/hmmlist mfc/anné_1.mfc"
    assert "is also an input" in robustam.fails(*align.split()) and labels.read_text() == "CAFÉ\n"


@pytest.mark.parametrize("call", ["feats -C config -S out/pairs", "htk HCopy -C config -S out/pairs"])
def test_features_replace_no_recording_and_no_list(robustam, call):
    for target in ("bursts.wav", "out/pairs", "config"):
        put(OUT / "pairs", f"tone.wav {target}\n")
        assert "would be lost" in robustam.fails(*call.split())


def test_a_folder_keeps_files_of_the_users_that_have_our_names(robustam):
    put(OUT / "utt2spk", "mine\n")
    assert "its utt2spk would be lost" in robustam.fails("prepare", "folder", "-o", OUT)
    (
        robustam("prepare", "folder", "-o", OUT / "data"),
        put(OUT / "data/config", "TARGETRATE = 100000\nNUMCEPS = 5  # mine\n"),
    )
    assert "was not written by robustam" in robustam.fails("feats", "--data", OUT / "data")
    robustam("feats", "--data", OUT / "data", "-C", OUT / "data/config")
    assert "NUMCEPS = 5" in (OUT / "data/config").read_text()


def test_a_stage_may_replace_its_model_and_adaptation_may_not(robustam):
    shutil.copytree("mono", OUT / "m")
    call = ["-H", "out/m", *walk.DATA.split(), "--dict", "dict", "-o", "out/m"]
    assert "also an input" in robustam.fails("adapt", *call)
    robustam.fails("reestimate", *call, "-C", "absent")
    assert not (OUT / "m.old").exists()
    for number in "12":
        old = (OUT / "m/hmmdefs").read_bytes()
        robustam("reestimate", *call, "--passes", 1)
        assert (OUT / "m.old" / number / "hmmdefs").read_bytes() == old != (OUT / "m/hmmdefs").read_bytes()


def test_htks_tools_still_change_a_model_where_it_lies(robustam):
    shutil.copytree("mono", OUT)
    model = ["-H", "out/macros", "-H", "out/hmmdefs"]
    assert robustam.run("htk", "HHEd", *model, "edit.hed", "out/hmmlist").exit_code == 0
    assert (OUT / "hmmdefs").read_bytes() != Path("mono/hmmdefs").read_bytes()
