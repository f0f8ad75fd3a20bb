"""Small text files for tests."""


def put(path, content=""):
    """Write text as UTF-8, or bytes as they are, making folders as needed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def put_mlf(path, sentences, extension="lab"):
    """An MLF of `sentences`, a dict from utterance name to a string of words."""
    entries = ["\n".join([f'"*/{name}.{extension}"', *text.split(), "."]) for name, text in sentences.items()]
    return put(path, "\n".join(["#!MLF!#", *entries, ""]))
