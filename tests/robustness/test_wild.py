"""Each file from other people's projects is read as its row of FILES.tsv says, or refused with the cause."""

import csv
import re

# For each figure of `inspect`, where the row's facts state it.
FACTS = {
    "physical_models": r"/(\d+) Models Loaded|^(\d+) rows",
    "models": r"(\d+)/\d+ Models Loaded",
    "gaussians": r"(\d+) <MEAN>",
    "dims": r"<VECSIZE> (\d+)|Num Comps: (\d+)",
    "questions": r"(\d+) QS",
    "trees": r"(\d+) trees",
    "pronunciations": r"(\d+) output lines",
    "words": r"(\d+) distinct head words",
    "settings": r"lists (\d+) parameters",
    "frames": r"Num Samples: (\d+)",
    "samples": r"Num Samples: (\d+)|^(\d+) samples",
    "utterances": r"(\d+) utterances",
    "labels": r"(\d+) label lines",
    "nodes": r"(\d+) nodes",
    "links": r"(\d+) links",
}
# Figures that the facts state in other words, or not at all.
ALSO = {
    "PhoneSegmentation-HTK/hmmdefs": {"variance_floor": True},
    "PhoneSegmentation-HTK/stats": {"unseen_models": 3},
    "PyHTK/file.htk": {"kind": "MFCC_D_A_0", "period_ms": 10},
    "lhotse/stereo.sph": {"rate": 8000},
    "merlin/testutt_002.lab": {"times": True},
    "pocketsphinx/chan3.sph": {"rate": 11025},
}
REFUSED = {
    "merlin/questions-radio_dnn_416.hed": r"hed:\d+: CQS, a question with a numeric answer, is not supported"
}
# Where HTK misreads the file.
OWN_FACTS = {
    "Montreal-Forced-Aligner/test_tabbed_dictionary.txt": lambda lines: {
        "words": len({line.split()[0] for line in lines if line})
    },
}


def stated(facts, figures):
    found = {key: re.search(pattern, facts) for key, pattern in FACTS.items() if key in figures}
    return {key: int(match[match.lastindex]) for key, match in found.items() if match}


def test_every_wild_file_is_read_rightly_or_refused_clearly(robustam, shared):
    with (shared / "wild/FILES.tsv").open(newline="") as file:
        rows = {row["path"]: row["facts"] for row in csv.DictReader(file, delimiter="\t")}
    files = {
        str(path.relative_to(shared / "wild")) for path in shared.glob("wild/*/*") if path.name != "LICENSE"
    }
    assert set(rows) == files
    for name, facts in rows.items():
        path = shared / "wild" / name
        if name in REFUSED:
            assert re.search(REFUSED[name], robustam.fails("inspect", path))
            continue
        options = []
        if path.name in ("macros", "hmmdefs"):
            options += [word for mmf in sorted(path.parent.glob("macros")) for word in ("-H", mmf)]
            options += ["-H", path.with_name("hmmdefs")]
            options += [word for listed in path.parent.glob("tiedlist") for word in ("--hmm-list", listed)]
        figures = robustam("inspect", path, *options)
        figures["settings"] = len(figures.get("settings", ()))
        wanted = (
            OWN_FACTS[name](path.read_text().splitlines()) if name in OWN_FACTS else stated(facts, figures)
        )
        if "gaussians" in wanted:  # HHEd drops a state that no HMM uses, and we keep it for the trees.
            wanted["gaussians"] = path.with_name("hmmdefs").read_text().count("<MEAN>")
        wanted |= ALSO.get(name, {})
        assert wanted and {key: figures[key] for key in wanted} == wanted, name
