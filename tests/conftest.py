"""Fixtures that several test files share. Fits are made once."""

import pytest
from support import DATA, SHARED

import flustan


@pytest.fixture(scope="session")
def external():
    """Other people's files, which are not part of the project."""
    folder = SHARED / "data" / "external"
    if not folder.is_dir():
        pytest.skip("the external data are not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def tristan():
    return flustan.fit("outbreak", DATA / "tristan-da-cunha.csv", seed=1)


@pytest.fixture(scope="session")
def tristan_folder(tristan, tmp_path_factory):
    """Do not change it: copy it first."""
    return tristan.save(tmp_path_factory.mktemp("runs") / "island")
