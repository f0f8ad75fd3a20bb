from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.language.io.dictionary import read_dictionary


def test_sphinxs_own_files_train_a_recogniser(robustam, an4, tmp_path):
    etc, model, found = an4.corpus / "etc", tmp_path / "model", tmp_path / "test.rec"
    train = "-S", an4.script(tmp_path / "train.scp", "train", slice(0, None, 3))
    words = "--dict", etc / "an4.dic"
    robustam("init", *train, "--phones", etc / "an4.phone", "-C", an4.config, "-o", model)
    robustam("reestimate", "-H", model, *train, "-I", an4.inputs / "train.mlf", *words, "-o", model)
    assert "sil" not in (model / "hmmlist").read_text().split()
    robustam("decode", "-H", model, "-S", an4.test, *words, "--lm", etc / "an4.lm", "-o", found)
    assert robustam("score", "-I", an4.inputs / "test.mlf", found)["wer"] < 50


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
