"""The code in docs/python.md, run on a real folder, and the manual's links and flags.

.ci/manual.py runs the README, the tutorial and the page on R.
"""

import re
import shlex
import shutil

import click
import pytest
from support import FIXTURES, ROOT

import flustan
from flustan.cli.main import flustan as command

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md")), ROOT / "data/README.md"]


def blocks(language):
    page = (ROOT / "docs/python.md").read_text()
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda folder: flustan.load(shutil.copytree(folder, tmp_path / "outputs/island"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # of the fixtures' few draws
@pytest.mark.parametrize("model", ["attack-rate", "serology", "sentinel"])
def test_arviz_gets_our_loo_with_counted_observations(here, model):
    run, names = here(FIXTURES / "format-1" / model), {}
    exec(blocks("python")[1], names)
    ours = [run.criteria["elpd_loo"], run.criteria["elpd_loo_se"]]
    assert names["fit"].elpd == pytest.approx(ours[0])
    assert names["fit"].se == pytest.approx(ours[1] * (1 - 1 / names["fit"].n_data_points) ** 0.5)


@pytest.mark.chains
def test_the_python_blocks_give_our_numbers(here, tristan_folder):
    run = here(tristan_folder)
    with_pandas, with_arviz, with_flustan = ({} for _ in range(3))
    for code, names in zip(blocks("python"), (with_pandas, with_arviz, with_flustan), strict=True):
        exec(code, names)
    assert with_pandas["summary"].loc["Re", "median"] == pytest.approx(
        with_pandas["draws"]["Re"].median()
    )
    assert with_arviz["fit"].elpd == pytest.approx(run.criteria["elpd_loo"])
    assert len(with_flustan["ranking"]) == 2


def sections_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_citation_and_the_R_package_have_our_version():
    for file, key in (("CITATION.cff", "version"), ("r/DESCRIPTION", "Version")):
        assert f"{key}: {flustan.__version__}" in (ROOT / file).read_text().splitlines()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere_and_commands_parse(page):
    text = page.read_text()
    for target, section in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        file = page.parent / target if target else page
        assert file.exists(), target
        assert not section or section in sections_of(file), f"{target}#{section}"
    code = "".join(re.findall(r"```.*?```", text, re.DOTALL)).replace("\\\n", "")
    for line in re.findall(r"^flustan (?!.*MODEL)(.*)", code, re.MULTILINE):
        words, chosen = shlex.split(line.split(" > ")[0], comments=True), command
        while isinstance(chosen, click.Group):
            chosen = chosen.commands[words.pop(0)]
        chosen.make_context("flustan", words)
