"""Several signals: reading them, and both Stan programs against Python."""

import numpy as np
import pandas as pd
import pytest
from models.dynamics.changing import POPULATION, outbreak
from models.outbreak import surveillance
from scipy import stats
from support import cli, design_for, gradients_at, log_prior_at, refusal

import flustan
from flustan.engine.runner import TIGHT, running
from flustan.models import model_of
from flustan.models.outbreak.counting import countings_of
from flustan.models.outbreak.curve import forward_values
from flustan.models.outbreak.equations import expected_cases, with_shares
from flustan.models.outbreak.families import FAMILIES
from flustan.models.outbreak.kinds import KINDS
from flustan.results.summaries import flatten
from flustan.tables.names import CURVES

MODEL = model_of("outbreak")
RNG = np.random.default_rng(3)
TRUE = outbreak("ramps", RNG)[:56]
DAILY, SWABS = surveillance.signals(TRUE["onsets"].to_numpy(), RNG)
WIDE = DAILY.assign(cases=TRUE["cases"]).merge(SWABS, how="left")
LEVELS = (TRUE["onsets"] + 60) * RNG.lognormal(0, 0.2, 56)
SEWAGE = pd.DataFrame({"date": DAILY["date"], "copies": LEVELS.round().astype(int).astype(str)})
SEWAGE = SEWAGE.assign(copies=SEWAGE["copies"].where(LEVELS > 150, "<150"))[3::3]
VISITS = surveillance.by_week(DAILY[["date"]].assign(percent=LEVELS / 5000)[:50])
EVERY = {
    "observe": ["admissions", "deaths", "incidence", "positivity"],
    "wastewater": SEWAGE,
    "share": VISITS,
    "weekday": True,
    "late": ["deaths=0.3,0.6", "incidence=none"],
    "year_end": "03-10",
}
DESIGNS = {
    "every kind": EVERY,
    "forwards": {**EVERY, "drift": False},
    "with prevalence": {"observe": ["incidence"], "prevalence": WIDE[["date", "cases"]][5:40]},
    "positivity alone": {"observe": "positivity"},
    "no counts": {"data": SEWAGE, "observe": "wastewater", "share": VISITS},
}


def designed(data=WIDE, **given):
    return design_for("outbreak", data, population=POPULATION, cumulative=False, **given)


def set_up(name):
    design, rng = designed(**DESIGNS[name]), np.random.default_rng(5)
    problem = MODEL.problem(design)
    start = problem.draw_start(rng)
    point = {key: raw + rng.normal(0, 0.2, len(raw)) for key, raw in start.items()}
    return design, problem, point | ({"R0_raw": [0.25]} if name == "forwards" else {})


@pytest.mark.parametrize("name", DESIGNS)
def test_each_signals_means_and_likelihood_agree_with_python(name):
    design, problem, point = set_up(name)
    with running(problem, *[TIGHT] * (name == "forwards")) as runner:
        found = runner.evaluate(point)
    variables = MODEL.variables(design, {key: each[None, None] for key, each in found.items()})
    values = {key: each.ravel() for key, each in flatten(variables).items()}
    values = with_shares(values | forward_values(design, values))
    means, log_lik = found["expected"], []
    for each in countings_of(design):
        own, means = np.split(means, [len(each.counts)])
        ours = expected_cases(design, each, values)[:, 0]
        assert own == pytest.approx(ours, rel=1e-5 if name == "forwards" else 0.025), each.signal
        size = each.signal.own(values)["dispersion"]
        log_lik += list(each.signal.family.log_lik(own[each.seen], size, each.seen_rows))
    assert found["log_lik"] == pytest.approx(log_lik, rel=1e-5)


@pytest.mark.parametrize("name", ["every kind", "forwards"])
def test_the_gradient_agrees_with_finite_differences(name):
    _, problem, point = set_up(name)
    with running(problem) as runner:
        gradient, differences = gradients_at(runner, point)
    assert gradient == pytest.approx(differences, abs=1e-4 * np.abs(gradient).max())


def test_sampling_the_walks_about_the_data_leaves_their_prior_as_given():
    """Between two of their sds, the density differs as the priors and a numerical Jacobian do."""
    _, problem, point = set_up("positivity alone")
    offsets = []
    with running(problem) as runner:
        for own in (point, {**point, "ratio_sd_raw": point["ratio_sd_raw"] + 1.5}):
            found, raw = runner.evaluate(own), own["ratio_steps_raw"]
            walk = [
                runner.evaluate({**own, "ratio_steps_raw": raw + step})["ratio_steps"]
                for step in 1e-5 * np.eye(len(raw))
            ]
            density = stats.norm.logpdf(found["ratio_steps"]).sum()
            density += stats.norm.logpdf(np.log(found["ratio_sd"][0]), np.log(0.06), 0.7)
            density += np.linalg.slogdet(walk - found["ratio_steps"])[1]
            offsets.append(log_prior_at(runner, own) - density)
    assert offsets[0] == pytest.approx(offsets[1], abs=1e-3)


@pytest.mark.parametrize("name", FAMILIES)
def test_in_every_family_the_dispersion_is_the_precision_of_a_log(name):
    rows, mean = {"limit": 0.0, "tested": np.array(1e7)}, 0.4 if name == "positives" else 1e6
    drawn = FAMILIES[name].draw(np.full(20_000, mean), 100, rows, np.random.default_rng(1))
    logs = np.log(drawn / (1e7 - drawn) if name == "positives" else drawn)
    assert (logs.mean(), logs.std()) == pytest.approx((np.log(mean), 0.1), abs=0.01)


def test_every_kind_has_a_table_that_is_read_as_a_curve():
    assert set(CURVES) == {"cases", *KINDS}


def test_each_signal_has_its_own_dates_and_the_tidy_tables_read_back():
    design = designed(**EVERY)
    assert list(design.tables) == [
        "cases",
        "deaths",
        "incidence",
        "positivity",
        "share",
        "wastewater",
    ]
    assert design.tables["cases"]["cases"].tolist() == DAILY["admissions"].tolist()
    assert design.tables["incidence"]["cases"].tolist() == TRUE["cases"].tolist()
    assert design.tables["positivity"]["positive"].tolist() == SWABS["positive"].tolist()
    under = design.tables["wastewater"].query("wastewater == 0")
    assert len(under) == (SEWAGE["copies"] == "<150").sum() > 0 and set(under["limit"]) == {150}
    assert design.parameters["late_days"].elements == ["late_days[admissions]"]
    assert design.parameters["late_error"].elements == ["late_error[deaths]"]
    tables, settings = dict(design.tables), design.settings.model_dump(exclude_none=True)
    again = design_for("outbreak", tables.pop("cases"), **tables, **settings, cumulative=False)
    assert (again.settings, again.parameters) == (design.settings, design.parameters)
    for role, table in design.tables.items():
        pd.testing.assert_frame_equal(again.tables[role], table)


def test_one_signal_keeps_its_names_and_counts_come_first():
    assert designed(observe="deaths").parameters["dispersion"].elements == ["dispersion"]
    several = designed(observe=["positivity", "deaths"])
    assert several.parameters["dispersion"].elements == [
        "dispersion[deaths]",
        "dispersion[positivity]",
    ]
    assert several.parameters["ratio"].elements == ["ratio[positivity]"]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    WIDE.to_csv("wide.csv", index=False)
    deaths = DAILY[["date"]].assign(n=DAILY["deaths"])
    deaths.to_csv("deaths.csv", index=False)
    deaths.assign(date=deaths["date"] + pd.Timedelta(days=200)).to_csv("later.csv", index=False)
    deaths.assign(date=range(56)).to_csv("days.csv", index=False)
    DAILY[["date", "admissions"]].to_csv("one.csv", index=False)
    SWABS.assign(tested=2).to_csv("swabs.csv", index=False)


@pytest.mark.usefixtures("files")
def test_a_signal_in_its_own_file_is_the_same_as_in_a_column(tmp_path):
    def deaths(*words):
        return cli("check", "outbreak", *words, "--table", "deaths").stdout

    in_a_column = deaths("wide.csv", "--observe", "incidence,deaths")
    assert in_a_column.count("\n") == 57
    assert deaths("wide.csv", "--observe", "deaths=deaths.csv") == in_a_column
    (tmp_path / "s.toml").write_text(
        'observe = ["admissions", "deaths=deaths.csv"]\n[tables]\ncases = "one.csv"\n'
    )
    assert deaths("s.toml") == in_a_column


@pytest.mark.parametrize("text", ["ND", "<LOD", "0", "not detected"])
def test_a_value_under_a_limit_that_is_not_stated_takes_the_lowest_seen(text):
    table = pd.DataFrame({"day": range(5), "gc/L": [text, "1,200.5", "800", "", "5000"]})
    tidy = flustan.check("outbreak", table, observe="wastewater")["cases"]
    assert tidy.dropna().to_numpy().tolist() == [
        [0, 0, 800],
        [1, 1200.5, 0],
        [2, 800, 0],
        [4, 5000, 0],
    ]


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("wide.csv --observe deaths=later.csv", "deaths (later.csv) runs from 2031-08-22 to"),
        ("wide.csv --observe deaths=days.csv", "deaths (days.csv) has days"),
        ("one.csv --observe admissions --observe deaths", "serve both admissions and deaths"),
        ("wide.csv --observe deaths --observe deaths", "has deaths twice"),
        ("wide.csv --observe death", "'death' is not one of"),
        ("one.csv --observe positivity", "no column 'tested'"),
        ("wide.csv --observe positivity=swabs.csv", "is more than were tested"),
        ("wide.csv --observe incidence,wastewater", "no column 'wastewater'"),
        (
            "wide.csv --observe incidence,deaths --late admissions=none",
            "no signal of counts called",
        ),
        ("wide.csv --observe incidence,deaths --delay-days 2", "delay_days[incidence]=2"),
        ("wide.csv --observe positivity --no-drift", "add a signal of counts"),
    ],
)
def test_what_cannot_be_fitted_together_gets_one_message(line, message):
    assert message in refusal("check", "outbreak", *line.split())
