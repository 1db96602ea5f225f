"""A run's figures as plotnine plots, and its view in a notebook."""

import re
from dataclasses import replace

import numpy as np
import plotnine as p9
import pytest
from matplotlib.collections import PolyCollection
from matplotlib.text import Text
from support import FIXTURES

import flustan

FOLDERS = {file.parent.name: file.parent for file in FIXTURES.glob("format-1/*/run.json")}
MARKUP = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def run():
    return flustan.load(FOLDERS["outbreak"])


@pytest.mark.chains
def test_the_figures_are_those_of_the_page(tristan, tristan_folder):
    assert set(tristan.figures) == {file.stem for file in tristan_folder.glob("figures/*")}


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("outbreak", "priors"),
        ("attack-rate", "sera"),
        ("serology", "seroprevalence"),
        ("serology", "titres-over-time"),
        ("forecast", "forecast"),
    ],
)
def test_a_plot_takes_more_layers_and_keeps_the_house_size(kind, name):
    plot = flustan.load(FOLDERS[kind]).plot(name)
    figure = (plot + p9.geom_hline(yintercept=0.5) + p9.labs(title="Ours")).draw()
    assert isinstance(plot, p9.ggplot)
    assert (figure.get_figwidth(), figure.dpi) == (7, 130)
    assert "Ours" in [text.get_text() for text in figure.texts]


def test_a_plot_is_in_the_units_of_the_data_with_a_facet_for_each_panel(run):
    axes = run.plot("compartments").draw().axes
    susceptible = run.series.loc[run.series["series"] == "S", "median"]
    assert len(axes) == 8
    assert axes[0].lines[-1].get_xydata()[:, 1] == pytest.approx(susceptible)


@pytest.mark.parametrize(
    ("kind", "name"),
    [("seasonal-forecast", "forecast"), ("forecast", "forecast"), ("backtest", "forecasts")],
)
def test_a_forecast_among_other_rows_keeps_its_band(kind, name):
    plot = flustan.load(FOLDERS[kind]).plot(name)
    highest = plot.data.loc[plot.data["panel"] == plot.data["panel"].iloc[0], "q97.5"].max()
    drawn = [each for each in plot.draw().axes[0].collections if isinstance(each, PolyCollection)]
    outlines = [path.vertices for each in drawn for path in each.get_paths()]
    wide = [outline for outline in outlines if np.ptp(outline[:, 0]) > 0]
    assert max(outline[:, 1].max() for outline in wide) == pytest.approx(highest)


@pytest.mark.filterwarnings("ignore")  # of the log of 0
def test_bands_follow_a_log_scale_and_flipped_axes(run):
    (axes,) = (run.plot("cases") + p9.scale_y_log10() + p9.coord_flip()).draw().axes
    (outline,) = axes.collections[0].get_paths()
    highest = run.series.loc[run.series["series"] == "cases", "q97.5"].max()
    assert outline.vertices[:, 0].max() == pytest.approx(np.log10(highest))
    assert outline.vertices[:, 0].min() == pytest.approx(axes.get_xlim()[0])


def test_dollar_signs_stay_text(run, tmp_path):
    plot = run.plot("Rt") + p9.labs(title=r"$5-$10 $\frac{$")
    plot.save(tmp_path / "Rt.pdf", verbose=False)
    assert not any(text.get_parse_math() for text in plot.draw().findobj(Text))


def test_plotting_leaves_the_users_default_theme_alone(run):
    before = p9.theme_get()
    run.plot("Rt")
    assert p9.theme_get() == before


@pytest.mark.parametrize("name", [[], ["case"], [["Rt"]]])
def test_a_wrong_or_missing_name_gets_the_list_of_names(run, name):
    with pytest.raises(flustan.InputError, match="has: cases, priors, Rt, compartments, pairs"):
        run.plot(*name)


@pytest.mark.parametrize("kind", sorted(FOLDERS))
def test_every_result_shows_its_verdict_and_findings_in_a_notebook(kind):
    result = flustan.load(FOLDERS[kind])
    html = result._repr_html_()
    assert f"Verdict: {result.verdict}." in html
    assert html.count("<li><strong>") == len(result.findings)
    assert ".plot(NAME)" in html


def test_in_a_notebook_text_stays_text_and_styles_stay_inside(run):
    html = replace(run, study={**run.study, "title": MARKUP})._repr_html_()
    assert "&lt;script&gt;" in html and MARKUP not in html
    assert ">R0</td>" in html
    selectors = ",".join(re.findall(r"^\s*(.*?) \{", html, re.MULTILINE)).split(",")
    assert {selector.split()[0] for selector in selectors} == {".flustan"}
