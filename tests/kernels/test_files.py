import os

import pytest

from robustam_cli.kernels import core


def test_a_file_is_read_whole_up_to_the_limit(tmp_path):
    content = bytes(range(256)) * 300
    (tmp_path / "é").write_bytes(content)
    assert core.read_small_file(bytes(tmp_path / "é"), len(content)) == content
    assert core.read_small_file(bytes(tmp_path / "é"), len(content) - 1) is None


@pytest.mark.parametrize("name", [b"missing", b".", b"pipe", b"plain\0more"])
def test_anything_else_is_left_to_the_caller(tmp_path, name):
    os.mkfifo(tmp_path / "pipe")  # Opening it would block.
    (tmp_path / "plain").write_text("text")
    assert core.read_small_file(bytes(tmp_path) + b"/" + name, 100) is None
