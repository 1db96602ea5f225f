"""Fits of the Italian example, made once."""

import pytest
from support import DATA, cli

import flustan


@pytest.fixture(scope="session")
def italy_folder(tmp_path_factory):
    """Do not change it."""
    folder = tmp_path_factory.mktemp("runs") / "italy"
    result = cli("fit", "sentinel", DATA / "italy-2009.toml", "--out", folder, "--seed", 1)
    assert result.exit_code == 0, result.stderr
    return folder


@pytest.fixture(scope="session")
def italy(italy_folder):
    return flustan.load(italy_folder)
