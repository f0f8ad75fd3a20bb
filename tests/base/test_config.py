import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustam_cli.base.config import Config, read_configs, write_config
from robustam_cli.base.errors import InputError


@pytest.fixture
def parse(tmp_path):
    def read(*texts):
        paths = [tmp_path / f"c{i}" for i in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return read_configs(paths)

    return read


def test_values_take_the_books_forms(parse):
    config = parse(
        '# c\n numchans=26#x\nhparm : TRACE = 0101\nGCFREQ = 0x10\nUSEPOWER = true\nREGTREE = "a #b"'
    )
    assert [config.integer(key, None) for key in ("NUMCHANS", "TRACE", "GCFREQ", "NUMCEPS")] == [
        26,
        65,
        16,
        None,
    ]
    assert config.flag("USEPOWER", False) is True
    assert config.text("REGTREE", None) == "a #b"


def test_a_later_file_overrides_but_a_prefix_wins_for_its_module(parse):
    config = parse("HPARM: TRACE = 1\nTRACE = 2", "TRACE = 3")
    assert (config.integer("TRACE", 0, "HPARM"), config.integer("TRACE", 0, "HREC")) == (1, 3)
    assert (config | Config.of(TRACE=4)).integer("TRACE", 0, "HPARM") == 4
    assert not config.without("TRACE")


def test_an_included_file_is_read_in_its_place(parse, tmp_path):
    (tmp_path / "base").write_text("NUMCHANS = 20\nNUMCEPS = 9")
    assert parse('NUMCEPS = 1\n#include "base"\nNUMCHANS = 24') == Config.of(NUMCEPS=9, NUMCHANS=24)


def test_banners_tabs_and_stray_blanks_are_passed_over(parse):
    config = parse(
        "###\n###analysis\nHIFREQ\t\t= 7500 \n \nHADAPT:USEBIAS  = TRUE\t\n#HADAPT:USEBIAS = FALSE\n"
    )
    assert len(config.settings) == 2
    assert config.number("HIFREQ", None) == 7500
    assert config.flag("USEBIAS", False, "HADAPT")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("NUMCHANS 26", "is not a setting"),
        ("NUMCHANS =", "is not a setting"),
        ("NUMCHANS = 26 or 24", "is not a setting"),
        ('#include "nothing"', "nothing is missing"),
        ('#include "c0"', "Remove the circle"),
        ("NUMCHANS = 2.5", "is not a whole number"),
        ("PREEMCOEF = 0,97", "is not a number"),
        ("PREEMCOEF = nan", "is not a number"),
        ("USEPOWER = yes", "Write T or F"),
    ],
)
def test_a_fault_is_named_with_its_line(parse, line, message):
    with pytest.raises(InputError, match=f"c0:2: .*{message}"):
        config = parse(f"\n{line}\n")
        config.integer("NUMCHANS", 0), config.number("PREEMCOEF", 0), config.flag("USEPOWER", False)


@given(st.text("aé1 .#\"'\\*%=:-"), st.floats(allow_nan=False, allow_infinity=False), st.booleans())
def test_what_is_written_reads_back(tmp_path, text, number, flag):
    write_config(tmp_path / "c", Config.of(**{"HADAPT:REGTREE": text}, ESCALE=number, USEBIAS=flag))
    config = read_configs([tmp_path / "c"])
    assert config.text("REGTREE", None, "HADAPT") == text
    assert (config.number("ESCALE", None), config.flag("USEBIAS", None)) == (number, flag)
