import pytest

from support.voices import Voices


@pytest.fixture(scope="package")
def voices(robustam, tmp_path_factory):
    return Voices(robustam, tmp_path_factory.mktemp("voices"))
