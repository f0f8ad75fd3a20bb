import os

from support.files import put
from support.front_ends import ours


def test_the_word_list_may_be_a_pipe(here):
    put(here / "source", "A a\nB b\n")
    reader, writer = os.pipe()
    os.write(writer, b"B\n")
    os.close(writer)
    try:
        ours("HDMan", "-w", f"/dev/fd/{reader}", "dict", "source")
    finally:
        os.close(reader)
    assert (here / "dict").read_text().split() == ["B", "b"]
