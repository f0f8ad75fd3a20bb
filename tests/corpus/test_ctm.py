from robustam_cli.corpus.io.ctm import CtmEntry, format_ctm
from robustam_cli.corpus.utterance import Label


def test_words_that_touch_still_do_and_confidences_are_optional():
    words = [Label("A", 1_004_000, 2_006_000), Label("NEW YORK", 2_006_000, 36_000_000_000)]
    text = format_ctm(CtmEntry("my talk", words)) + format_ctm(CtmEntry("b", words[:1], [0.25]))
    assert text.splitlines() == [
        "my_talk 1 0.100 0.101 A",
        "my_talk 1 0.201 3599.799 NEW_YORK",
        "b 1 0.100 0.101 A 0.250",
    ]
