"""Fixtures that several test files share, and the line between the two tiers of tests."""

import pytest
from support import DATA, FIXTURES, SHARED

import flustan
from flustan.engine.runner import Runner


def _refuse(*_, **__):
    pytest.fail("This test runs a Markov chain. Mark it with @pytest.mark.chains.")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Around a test's fixtures too. Fits in other processes are beyond its reach."""
    with pytest.MonkeyPatch.context() as patch:
        if not item.get_closest_marker("chains"):
            patch.setattr(Runner, "sample", _refuse)
        return (yield)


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
def controlled():
    """100,000 people, whose transmission was cut on day 35 of 70."""
    table = FIXTURES / "faults" / "control-measure-simulated.csv"
    return flustan.fit("outbreak", table, population=100_000, intervention=35, seed=1)


@pytest.fixture(scope="session")
def tristan_folder(tristan, tmp_path_factory):
    """Do not change it: copy it first."""
    return tristan.save(tmp_path_factory.mktemp("runs") / "island")
