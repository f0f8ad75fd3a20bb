from planted.plant import ROOT, listed_faults


def test_every_listed_fault_can_still_be_planted():
    for fault in listed_faults():
        source = (ROOT / fault.file).read_text(encoding="utf-8")
        planted = fault.planted_in(source)
        assert planted != source, fault.title
        compile(planted, fault.file, "exec")
        assert all((ROOT / "tests" / name).exists() for name in fault.tests), fault.title
