from robustam_cli.language.io.arpa import read_arpa

from support.files import put, put_mlf


def test_text_an_mlf_and_a_data_directory_give_the_same_model(robustam, tmp_path):
    put(tmp_path / "data/audio.scp", "a.wav")
    mlf = put_mlf(tmp_path / "data/words.mlf", {"a": "GO ON", "b": "GO", "c": ""})
    models = set()
    for source in (put(tmp_path / "text", "<s> GO ON </s>\n\nGO"), mlf, mlf.parent):
        figures = robustam("make-lm", source, "--order", 3, "-o", tmp_path / "lm")
        assert (figures["ngrams"], figures["sentences"], figures["words"]) == ([4, 4, 3], 2, 3)
        models.add((tmp_path / "lm").read_bytes())
    assert len(models) == 1


def test_the_vocabulary_is_spelt_as_the_dictionary_and_has_all_its_spoken_words(robustam, tmp_path):
    lexicon = put(tmp_path / "dict", "<s> [] sil\nSILENCE sil\nGO g ow\nUNSAID ah n")
    result = robustam.run(
        "make-lm", put(tmp_path / "text", "go ODD"), "--dict", lexicon, "-o", tmp_path / "lm"
    )
    assert read_arpa(tmp_path / "lm").vocabulary == ("</s>", "<s>", "GO", "ODD", "UNSAID")
    assert "cannot be recognised: ODD" in result.stderr


def test_one_word_is_enough_but_none_is_not(robustam, tmp_path):
    figures = robustam("make-lm", put(tmp_path / "text", "GO"), "--order", 5, "-o", tmp_path / "lm")
    assert (figures["order"], figures["perplexity"]) == (3, None)
    assert "has no words" in robustam.fails("make-lm", put(tmp_path / "text", "\n"), "-o", tmp_path / "lm")


def test_kaldis_utterance_names_are_warned_of(robustam, tmp_path):
    text = put(tmp_path / "text", "".join(f"u{number} GO\n" for number in range(10)))
    assert "utterance's name" in robustam.run("make-lm", text, "-o", tmp_path / "lm").stderr


def test_hbuild_makes_a_network_of_our_bigram(robustam, htk, shared, tmp_path):
    an4 = shared / "htk-pipeline/an4"
    figures = robustam("make-lm", an4 / "train.mlf", "--dict", an4 / "dict", "-o", tmp_path / "lm")
    htk("HBuild", "-s", "<s>", "</s>", "-n", tmp_path / "lm", an4 / "words", tmp_path / "net")
    assert (tmp_path / "net").read_text().count("J=") > figures["ngrams"][1]
