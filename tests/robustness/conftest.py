import os

import pytest

from support.project import make_project


@pytest.fixture(scope="session")
def project_folder(tmp_path_factory):
    folder, before = tmp_path_factory.mktemp("my projé"), os.getcwd()  # noqa: PTH109
    os.chdir(folder)
    try:
        make_project()
    finally:
        os.chdir(before)
    return folder


@pytest.fixture
def project(project_folder, monkeypatch):
    """The working folder is the one of `support.project`. Leave its files as they were."""
    monkeypatch.chdir(project_folder)
    return project_folder
