from collections import Counter

from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.language.io.dictionary import read_dictionary

from support.files import put
from support.voices import SAMPLES


def test_sphinxs_forms_of_dictionary_and_phone_list_train_a_recogniser(robustam, own, here):
    entries, seen = [], Counter()
    for word, *phones in map(str.split, (SAMPLES / "dict").read_text().upper().splitlines()):
        seen[word] += 1
        entries.append((word if seen[word] == 1 else f"{word}({seen[word]})", phones))
    words = (
        "--dict",
        put(here / "dic", "".join(f"{word:20} {' '.join(phones)}\n" for word, phones in entries)),
    )
    phones = put(here / "phone", "\n".join(sorted({"SIL"}.union(*(phones for _, phones in entries)))))
    train = "-S", own.script(here / "train.scp", "train", slice(0, None, 2))
    robustam("init", *train, "--phones", phones, "-C", own.config, "-o", "model")
    robustam("reestimate", "-H", "model", *train, "-I", own.inputs / "train.mlf", *words, "-o", "model")
    assert "sil" not in (here / "model/hmmlist").read_text().split()
    robustam("decode", "-H", "model", "-S", own.test, *words, "--lm", own.inputs / "bigram.arpa", "-o", "rec")
    assert robustam("score", "-I", own.inputs / "test.mlf", "rec")["wer"] < 50


def test_a_foreign_tied_model_decodes_alike_with_its_list_or_its_trees(robustam, an4, shared, tmp_path):
    model = shared / "wild/PhoneSegmentation-HTK"
    call = "decode", "-H", model, "--dict", model / "dict", "--beam", 0
    call += "-S", an4.script(tmp_path / "test.scp", "test", slice(2))
    robustam(*call, "-o", tmp_path / "trees.rec")
    robustam(*call, "--hmm-list", model / "tiedlist", "-o", tmp_path / "list.rec")

    assert (tmp_path / "trees.rec").read_bytes() == (tmp_path / "list.rec").read_bytes()
    said = {word for entry in read_labels([tmp_path / "list.rec"]).by_name().values() for word in entry.names}
    outputs = {way.output for ways in read_dictionary(model / "dict").words.values() for way in ways}
    assert set() < said <= outputs
