"""The page of `simulate outbreak` with scenarios."""

from collections.abc import Callable, Iterator, Mapping

import pandas as pd
import plotnine as p9

from flustan.report import theme
from flustan.report.content import Figure, Section, Table
from flustan.report.wording import percent
from flustan.results.records import Ensemble
from flustan.simulators.comparing import large, signed_percent, whole
from flustan.simulators.figures import BANDS, curves, scenario_scales, short_numbers
from flustan.simulators.outbreak.scenario import SECTIONS
from flustan.simulators.scenarios import described

_WEEKS_OF_DATA = 12  # shown before runs that go on from a fit
Blocks = Iterator[str | Figure | Table]


def scenario_sections(simulation: Ensemble, data: pd.DataFrame | None, days: int) -> list[Section]:
    """Each row of `data` covers so many `days`."""
    names = simulation.tables["runs"]["scenario"].unique().tolist()
    return [
        Section("How each scenario goes", list(_course(simulation, names, data, days))),
        Section("What each scenario averts", list(_averted(simulation, names))),
        Section("Methods", list(_methods(simulation))),
    ]


def _course(simulation: Ensemble, names: list[str], data: pd.DataFrame | None, days: int) -> Blocks:
    series, counted = simulation.tables["series"], simulation.results["counted"]
    prevalence = (series["series"] == "ill").any()
    unit = "People ill" if prevalence else f"{counted.capitalize()} a day"
    rows = series[series["series"] == ("ill" if prevalence else "cases")]
    high = rows.groupby("scenario")["q97.5"].transform("max")
    last = rows.loc[rows["q97.5"] >= 0.02 * high, "day"].max()
    rows = rows[rows["day"] <= last + 14]  # leave off a long, quiet end
    capacities = [each["capacity"] for each in simulation.documents.values() if "capacity" in each]
    capacity = p9.geom_hline(yintercept=capacities, linetype="dotted")
    seen = None
    if data is not None:
        seen = _seen(data, 1 if prevalence else days, rows.iloc[0])
        seen = seen[seen["day"].between(rows["day"].min() - 7 * _WEEKS_OF_DATA, rows["day"].max())]
    points = " Points are the data" + (", as daily means." if days > 1 and not prevalence else ".")
    line = " The dotted line is the capacity." * bool(capacities)
    yield Figure(
        "scenarios",
        f"{BANDS} Runs peak on different days, so a median curve is flatter than a typical run."
        f"{points * (data is not None)}{line}",
        lambda: curves(rows, unit, names, points=seen) + capacity,
        4.0,
    )
    peaks = simulation.tables["comparison"].query("measure == 'peak_size'")
    yield Figure(
        "peaks",
        f"The highest count of a run: the median, with 50% and 95% of runs.{line}",
        lambda: _peaks(peaks, unit, names, capacities),
        1.1 + 0.45 * len(names),
    )
    own = {
        "total_cases": (counted.capitalize(), large),
        "total_infections": ("Infections", large),
        "peak_size": (f"Highest count ({unit.lower()})", large),
        "peak_day": ("Day of that peak", whole),
        "over_capacity": ("Chance of passing the capacity", percent),
        "days_over_capacity": ("Days above the capacity", whole),
        "triggered_day": ("Day on which a threshold is first passed", whole),
    }
    yield Table(
        "Each scenario by itself. A chance's interval shows only how well these runs tell it.",
        _table(simulation, own),
    )


def _seen(data: pd.DataFrame, days: int, anchor: pd.Series) -> pd.DataFrame:
    """Counts for a day, in the middle of the `days` that each covers. `anchor` dates one day."""
    seen = data.dropna().assign(cases=lambda rows: rows["cases"].astype(float) / days)
    if "date" not in seen:
        return seen.assign(day=seen["day"] - days // 2)
    dates = seen["date"] - pd.Timedelta(days=days // 2)
    return seen.assign(date=dates, day=(dates - anchor["date"]).dt.days + anchor["day"])


def _peaks(rows: pd.DataFrame, unit: str, names: list[str], capacities: list) -> p9.ggplot:
    rows = rows.assign(scenario=pd.Categorical(rows["scenario"], names[::-1]))
    return (
        p9.ggplot(rows, p9.aes("scenario", "median", color="scenario"))
        + p9.geom_linerange(p9.aes(ymin="q2.5", ymax="q97.5"), size=0.7)
        + p9.geom_linerange(p9.aes(ymin="q25", ymax="q75"), size=2.4)
        + p9.geom_point(size=3.2, fill="white", stroke=1)
        + scenario_scales(rows, names)
        + p9.scale_y_continuous(labels=short_numbers)
        + p9.expand_limits(y=[0])
        + p9.coord_flip()
        + p9.labs(x="", y=f"{unit} at the peak")
        + p9.theme(legend_position="none")
        + p9.geom_hline(yintercept=capacities, linetype="dotted", color=theme.INK)
    )


def _averted(simulation: Ensemble, names: list[str]) -> Blocks:
    if len(names) == 1:
        return
    series, counted = simulation.tables["series"], simulation.results["counted"].capitalize()
    rows = series[series["series"] == "cases_averted"]
    yield (
        f"Each run of a scenario is set against the run of {names[0]!r} that had the same draw and "
        f"the same random numbers. A curve that rises and then falls shows {counted.lower()} put "
        "off, not prevented. Below zero there are more of them."
    )
    yield Figure(
        "averted",
        f"{counted} averted so far. {BANDS}",
        lambda: curves(rows, f"{counted} averted", names),
    )
    differences = {
        "cases_averted": (f"{counted} averted", large),
        "infections_averted": ("Infections averted", large),
        "share_averted": ("Share of infections averted", signed_percent),
        "peak_size_change": ("Change in the highest count", large),
        "peak_day_change": ("Days by which the peak is later", whole),
    }
    yield Table(f"Each scenario against {names[0]!r}, run by run.", _table(simulation, differences))


def _table(
    simulation: Ensemble, measures: Mapping[str, tuple[str, Callable[[float], str]]]
) -> pd.DataFrame:
    comparison, cells = simulation.tables["comparison"], []
    for measure, (label, form) in measures.items():
        for row in comparison[comparison["measure"] == measure].to_dict("records"):
            dated = pd.notna(row.get("date_median"))
            low, middle, high = (
                "{0.day} {0:%b %Y}".format(row[f"date_{level}"]) if dated else form(row[level])
                for level in ("q2.5", "median", "q97.5")
            )
            cells.append((label, row["scenario"], middle, f"{low} to {high}"))
    return pd.DataFrame(cells, columns=["Measure", "Scenario", "Median", "95% interval"])


def _methods(simulation: Ensemble) -> Blocks:
    settings, fitted = simulation.manifest["settings"], simulation.manifest["source"]
    began = "the fitted state of its draw" if simulation.results["began_as_fitted"] else "its seeds"
    yield (
        "We simulated the model of Mathews et al. (2007), PLoS ONE 2(11): e1220, as a Markov chain "
        f"of whole people, with {settings['runs']:,} runs of each scenario. "
        + f"Each run took one whole draw from the fit, and began from {began}. "
        * bool(fitted)
        + "Measures multiply transmission, but not infection from outside. Doses go to people "
        "whatever their state, and after the lag they protect fully or not at all. The intervals "
        f"show chance{' and the uncertainty of the fit' * bool(fitted)}, but not the day-to-day "
        "noise of reporting, nor doubt about the model itself."
    )
    yield described(simulation.documents.values(), SECTIONS)
