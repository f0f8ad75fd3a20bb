"""Dictionaries as people have them give what the clean one gives, or a message that names the cause."""

import re
from pathlib import Path

import pytest

from robustam_cli.corpus.io.labels import read_labels

from support.files import put, put_mlf

STORED = Path(__file__).parents[1] / "stored/version-1"
SAMPLES = Path(__file__).parents[2] / "data_samples"
CLEAN = "'EM a n sp\n</s> [] sil\n<s> [] sil\nO'CLOCK a s a s sp\nREAD n a n sp\nREAD s a n sp\n"
SAID = "READ 'EM O'CLOCK READ"

FORMS = {
    "unsorted": lambda text: "\n".join(text.split("\n")[::-1]),
    "escaped as HTK wants": lambda text: text.replace("'EM", "\\'EM").replace("O'CLOCK", '"O\'CLOCK"'),
    "curly": lambda text: text.replace("'EM", "‘EM").replace("'", "’"),
    "lower case": str.lower,
    "comments": lambda text: ";;; # CMUdict\n# READ it\n" + text.replace("n sp\n", "n sp # place, danish\n"),
    "numbered variants": lambda text: text.replace("READ s", "READ(2)  s"),
    "probabilities": lambda text: re.sub(r"(?m)^([^<\s]+) ", r"\1\t1.0\t", text),
    "figures about silence": lambda text: re.sub(r"(?m)^([^<\s]+) ", r"\1\t1\t0.2\t1.01\t0.97\t", text),
    "no sp or sil": lambda text: re.sub(r"<.*\n| sp", "", text),
}


@pytest.fixture
def call(here):
    audio = min(SAMPLES.glob("test/*/*.ogg"))
    put(here / "scp", str(audio))

    def options(command, dictionary, said=SAID):
        own = (
            ["-I", put_mlf(here / "mlf", {audio.stem: said})]
            if command == "align"
            else ["--word-penalty", -20]
        )
        return (
            command,
            "-H",
            STORED / "model",
            "-S",
            "scp",
            *own,
            "--dict",
            put(here / "dict", dictionary),
            "-o",
            "out",
        )

    return options


def written():
    [(_, transcript)] = read_labels([Path("out")]).entries()
    return [(re.sub("[‘’]", "'", label.name.upper()), *label[1:]) for label in transcript.labels]


@pytest.mark.parametrize("command", ["align", "decode"])
@pytest.mark.parametrize("form", FORMS)
def test_the_form_of_a_dictionary_does_not_matter(robustam, call, command, form):
    robustam(*call(command, CLEAN))
    expected = written()
    robustam(*call(command, FORMS[form](CLEAN)))
    assert written() == expected != []


def test_a_transcripts_curly_apostrophes_find_straight_ones(robustam, call):
    robustam(*call("align", CLEAN))
    expected = written()
    robustam(*call("align", CLEAN, SAID.replace("'", "’")))
    assert written() == expected


@pytest.mark.parametrize("command", ["align", "decode"])
@pytest.mark.parametrize(
    ("phone", "cure"),
    [
        ("a1", "remove the stress digits from the"),
        ("A", "sound, change the case of the"),
        ("A0", "remove the stress digits from and change the case of the"),
    ],
)
def test_stress_or_case_that_the_model_lacks_is_named_as_the_cause(robustam, call, command, phone, cure):
    message = robustam.fails(*call(command, CLEAN.replace(" a", f" {phone}")))
    assert f'The model has "a" for "{phone}"' in message
    assert cure in message


def test_odd_names_of_phones_train_the_same_model(robustam, here):
    """Stress digits, leading digits and names that differ only by case, through files and back."""
    robustam("prepare", SAMPLES / "test/voice_f3", "-o", "data")
    robustam("feats", "-C", STORED / "model/config", "--data", "data")
    clean, results = (STORED / "dict").read_text(), []
    for a, n, s in (("a", "n", "s"), ("AH0", "AH1", "ah0"), ("1", "3:", "9a")):
        names = {"a": a, "n": n, "s": s}
        put(here / "dict", re.sub(r"(?<= )[ans]\b", lambda phone, names=names: names[phone[0]], clean))
        data = "--data", "data", "--dict", "dict"
        robustam("init", *data, "-o", f"flat-{a}")
        robustam("reestimate", "-H", f"flat-{a}", *data, "--passes", 2, "-o", f"mono-{a}")
        robustam("clone", "-H", f"mono-{a}", *data, "-o", f"tri-{a}")
        robustam("reestimate", "-H", f"tri-{a}", *data, "--passes", 1, "-o", f"model-{a}")
        results.append(robustam("align", "-H", f"model-{a}", *data, "-o", "out")["loglike_per_frame"])
    assert results == pytest.approx([results[0]] * 3, rel=1e-6)
