"""The frame: parsing, the standard options and the launchers."""

import os
import subprocess
import sys

import pytest

from robustam_cli.htk.arguments import parse_arguments
from robustam_cli.htk.registry import TOOLS, load_tool
from robustam_cli.htk.standard import all_flags
from robustam_cli.htk.table import Flag, Support, Tool, UsageError

from support.files import put, put_mlf
from support.front_ends import ours, ours_fails

FLAGS = (Flag("t", "f [f f]", ""), Flag("p", "f", ""), Flag("w", "[s]", ""), Flag("m", "", ""))
TOOL = Tool("HTest", "", "files...", print, FLAGS)


@pytest.mark.parametrize(
    ("line", "flags", "files"),
    [
        ("-t 250 150 1e3 a", [("t", (250, 150, 1000))], ["a"]),
        ("-t 250.0 a b", [("t", (250,))], ["a", "b"]),
        ("-p -40 -m a", [("p", (-40,)), ("m", ())], ["a"]),
        ("-w -m a", [("w", ()), ("m", ())], ["a"]),
        ("-w net a", [("w", ("net",))], ["a"]),
        ("-T 010 a -C conf", [("T", (8,)), ("C", ("conf",))], ["a"]),
    ],
)
def test_a_command_line_is_read_as_htk_reads_it(line, flags, files):
    assert parse_arguments(TOOL, line.split()) == (flags, files)


@pytest.mark.parametrize("line", ["-t 1 2 a", "-t", "-p x", "-p 1e999", "a -m", "-y", "-T 1.5", "-C -m"])
def test_a_wrong_command_line_is_refused(line):
    with pytest.raises(UsageError):
        parse_arguments(TOOL, line.split())


@pytest.mark.parametrize("name", TOOLS)
def test_a_tool_prints_its_usage_and_names_each_flag_that_it_refuses(name):
    flags = all_flags(load_tool(name))
    assert f"USAGE: {name} " in ours(name)
    assert len({flag.letter for flag in flags}) == len(flags)
    for letter in (flag.letter for flag in flags if flag.support is Support.REFUSED):
        assert f"-{letter} is not supported" in ours_fails(name, f"-{letter}", "x", code=2)


@pytest.mark.parametrize("name", TOOLS)
def test_missing_files_and_arguments_fail(name, here):
    count = len(load_tool(name).arguments.split()) if name != "HCopy" else 2
    mode = {"HVite": ["-a"], "HDecode": ["-w"], "HLRescore": ["-f"], "HMMIRest": ["-p", 0]}
    mode = mode.get(name.partition(".")[0], [])
    assert "missing" in ours_fails(name, "-C", "missing", *["missing"] * count)
    assert "missing" in ours_fails(name, *mode, "-S", "missing")


@pytest.mark.parametrize("name", TOOLS)
def test_every_flag_of_htk_is_in_the_table(name, htk):
    theirs = {line.split()[0][1:] for line in htk(name).splitlines() if line.startswith(" -")}
    assert theirs <= {flag.letter for flag in all_flags(load_tool(name))}


def test_a_misspelt_tool_gets_a_suggestion():
    assert "Did you mean HLEd?" in ours_fails("hled", code=2)


def test_hconfig_comes_before_the_files_of_c(here, monkeypatch):
    monkeypatch.setenv("HCONFIG", str(put(here / "default", "NUMCEPS = 8\nNUMCHANS = 30\n")))
    printed = ours("HCopy", "-A", "-D", "-C", put(here / "own", "NUMCEPS = 9\n")).splitlines()
    assert printed[0].startswith("HCopy -A -D -C ")
    assert {tuple(line.split()) for line in printed if "NUM" in line} == {
        ("NUMCEPS", "9"),
        ("NUMCHANS", "30"),
    }


def test_a_setting_that_would_change_the_result_is_refused_by_name(here):
    put_mlf(here / "in.mlf", {"u": "a"})
    call = ("-C", "conf", "-i", "out.mlf", os.devnull, "in.mlf")
    put(here / "conf", "HLABEL: V1COMPAT = FALSE\nHPARM: V1COMPAT = T\n")
    ours("HLEd", *call)
    put(here / "conf", "\nHLABELFILTER = 'gzip -dc $'\n")
    assert "conf:2: HLABELFILTER" in ours_fails("HLEd", *call)


def test_a_script_extends_the_arguments(here):
    for name in "abc":
        put(here / f"{name}.lab", name)
    ours("HLEd", "-i", "out.mlf", "-S", put(here / "list", "b.lab\nc.lab\n"), os.devnull, "a.lab")
    assert (here / "out.mlf").read_text() == '#!MLF!#\n"a.lab"\na\n.\n"b.lab"\nb\n.\n"c.lab"\nc\n.\n'


def test_launchers_need_only_their_folder_on_path(robustam, here):
    folder = here / "my tools"
    assert robustam("htk", "install", folder)["tools"] == list(TOOLS)
    put(here / "logging.py", "raise SystemExit(9)")
    put(here / "a gram", "( a )")

    def run(*call):
        return subprocess.run(call, env={"PATH": str(folder)}, capture_output=True).returncode

    assert run("HParse", "a gram", "net") == 0
    assert "W=a" in (here / "net").read_text()
    assert run("HParse", "no gram", "net") == 1
    assert run("HParse", "a gram") == 2


def test_install_replaces_only_its_own_files(robustam, here):
    robustam("htk", "install", here, "HLEd")
    robustam("htk", "install", here, "HLEd", "HList")
    put(here / "HCopy", "mine")
    (here / "HDMan").symlink_to("nowhere")
    assert "HCopy, HDMan" in robustam.fails("htk", "install", here)
    assert (here / "HCopy").read_text() == "mine"
    assert sorted(path.name for path in here.iterdir()) == ["HCopy", "HDMan", "HLEd", "HList"]


@pytest.mark.parametrize("name", ["HLEd", "HDMan"])
def test_the_text_editors_start_without_click_and_numpy(name):
    call = [sys.executable, "-X", "importtime", "-m", "robustam_cli.htk", name]
    imported = subprocess.run(call, check=True, capture_output=True, text=True).stderr.split()
    assert "robustam_cli.htk.run" in imported
    assert not {"click", "numpy"} & set(imported)
