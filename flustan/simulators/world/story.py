"""The sections of a world simulation's page."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from flustan.report.content import Figure, Section, Table
from flustan.report.wording import bounded, number, percent
from flustan.results.records import Ensemble
from flustan.simulators.comparing import large, signed_percent, whole
from flustan.simulators.figures import BANDS, curves
from flustan.simulators.scenarios import described
from flustan.simulators.world import figures
from flustan.simulators.world.disease import GENERATION_DAYS
from flustan.simulators.world.outputs import BAND_RUNS, EVERYWHERE
from flustan.simulators.world.scenario import ACTIONS
from flustan.simulators.world.weighing import HORIZONS

_MOST_MAPS, _MOST_CITIES = 6, 20
_MEASURES = {
    "infections": ("Infections", large),
    "symptomatic": ("Symptomatic cases", large),
    "admissions": ("Hospital admissions", large),
    "deaths": ("Deaths", large),
    "peak_infections": ("Infections on the peak day", large),
    "peak_day": ("Day of the peak", whole),
    "cities_infected": ("Cities reached", whole),
    "arrival_delay_days": ("Mean day of arrival", whole),
    "share_averted": ("Share of infections averted", signed_percent),
}
_COURSE = ("start", "days", "Re", "Re_low", "seasonality", "immune", "waning_days")
Blocks = Iterator[str | Figure | Table]


def sections(simulation: Ensemble) -> list[Section]:
    tables = simulation.tables
    names = tables["runs"]["scenario"].unique().tolist()
    return [
        Section("Where it goes next", list(_next(simulation))),
        Section("What came from the fit", list(_carried(tables))),
        Section("Where and when it arrives", list(_arrival(tables, names))),
        Section("How hard it hits", list(_size(tables, names))),
        Section("What each scenario averts", list(_averted(tables, names))),
        Section("Methods", list(_methods(simulation))),
    ]


def _next(simulation: Ensemble) -> Blocks:
    if "next" not in simulation.tables:
        return
    tables = simulation.tables
    yield Figure(
        "sightings",
        "Places that have seen a case, beyond those where the virus starts. Points are the "
        "arrivals; the line and bands are the median, 50% and 95% of the weighted runs.",
        lambda: figures.sightings(tables["sightings"]),
        3.2,
    )
    top = tables["next"][:_MOST_CITIES]
    labels = {"chance_there": "There already, unseen"}
    labels |= {f"chance_{days}_days": f"Seen within {days} days" for days in HORIZONS}
    if len(top):
        yield Table(
            "The likeliest of the places that have seen no case. next.csv has them all.",
            top.assign(**{name: top[name].map(bounded) for name in labels}).rename(
                columns=labels | {"city": "City", "country": "Country", "name": "Name"}
            ),
        )
    yield Figure(
        "candidates",
        "The candidate runs. The larger a blue point, the more it weighs; grey ones weigh next to "
        "nothing.",
        lambda: figures.candidates(tables["candidates"], tables["sightings"]["date"].iloc[0]),
        3.2,
    )
    yield (
        "The runs in the sections below are drawn from the candidates by weight, and go on by "
        "chance after the last day of the arrivals. They match how many places had seen a case, "
        "and how fast, but not each place's own date."
    )


def _carried(tables: Mapping[str, pd.DataFrame]) -> Blocks:
    if "carried" in tables:
        yield Table(
            "Each run takes all that comes from the fit from one draw. Re counts immunity in, so "
            "immunity does not lower it again.",
            tables["carried"].rename(columns=str.capitalize),
        )


def _arrival(tables: Mapping[str, pd.DataFrame], names: list[str]) -> Blocks:
    cities = tables["arrivals"]
    first = cities[cities["scenario"] == names[0]]
    if len(first) == 1:
        return
    mapped = names[:_MOST_MAPS]
    yield Figure(
        "arrival-map",
        "The median day on which a resident is first infected. The last few cities share the "
        "lightest colour; white ones escape in most runs. Larger circles are larger cities.",
        lambda: figures.arrival_map(cities[cities["scenario"].isin(mapped)]),
        0.8 + 3.2 * len(mapped),
    )
    if (panels := len(figures.snapshot_days(first["arrival_median"].astype(float)))) > 1:
        yield Figure(
            "spread-maps",
            f"The spread over time in {names[0]}, going by each city's median day of arrival.",
            lambda: figures.spread_maps(first),
            0.6 + 1.8 * -(-panels // 2),
        )
    reached = _series(tables, "cities_infected")
    # Up to where the slowest scenario has all but stopped spreading.
    final = reached.groupby("scenario")["q2.5"].transform("max")
    last = reached.loc[reached["q2.5"] >= 0.99 * final].groupby("scenario")["day"].min().max()
    yield Figure(
        "cities-reached",
        f"Cities with a resident infected so far. {BANDS}",
        lambda: curves(reached[reached["day"] <= max(1.2 * last, 90)], "Cities", names),
        3.2,
    )
    largest = first.nlargest(_MOST_CITIES, "population").sort_values("arrival_median")
    yield Table(
        f"The largest cities in {names[0]}. arrivals.csv has every city and scenario.",
        pd.DataFrame(
            {
                "City": largest["city"],
                "Country": largest["country"],
                "Day of arrival": [_day(day) for day in largest["arrival_median"]],
                "95% of runs": [
                    f"{_day(low)} to {_day(high)}"
                    for low, high in largest[["arrival_q2.5", "arrival_q97.5"]].to_numpy()
                ],
                "Mean share infected": largest["attack_rate_mean"].map(percent),
            }
        ),
    )


def _size(tables: Mapping[str, pd.DataFrame], names: list[str]) -> Blocks:
    rows = _series(tables, "infections")
    high = rows.groupby(["scenario", "region"])["q97.5"].transform("max")
    last = rows.loc[rows["q97.5"] >= 0.01 * high, "day"].max()
    rows = rows[rows["day"] <= max(1.1 * last, 30)]  # leave off a long, quiet end
    overall, regional = rows[rows["region"] == EVERYWHERE], rows[rows["region"] != EVERYWHERE]
    unit = "Infections a day"
    yield Figure(
        "infections",
        f"New infections, with or without symptoms. {BANDS}",
        lambda: curves(overall, unit, names),
    )
    if (regions := regional["region"].nunique()) > 1:
        columns = 1 if regions <= 3 else 2
        yield Figure(
            "infections-by-region",
            f"New infections by region, each on its own scale. {BANDS}",
            lambda: curves(regional, unit, names, columns),
            1.0 + 1.6 * -(-regions // columns),
        )


def _averted(tables: Mapping[str, pd.DataFrame], names: list[str]) -> Blocks:
    if len(names) == 1:
        return
    rows = _series(tables, "averted")
    yield (
        f"Each run of a scenario is set against the run of {names[0]} that had the same draw and "
        "the same random numbers. A curve that rises and then falls shows infections put off, not "
        "prevented. Below zero there are more infections: a delay can push a wave into its season."
    )
    yield Figure(
        "averted",
        f"Infections averted so far. {BANDS}",
        lambda: curves(rows[rows["region"] == EVERYWHERE], "Infections averted", names),
    )
    if (regions := rows["region"].nunique() - 1) > 1:
        yield Figure(
            "averted-by-region",
            "Infections averted by the last day: the median and 95% of runs.",
            lambda: figures.averted_by_region(rows, names),
            1.4 + 0.3 * regions,
        )
    cells = []
    for row in tables["comparison"].to_dict("records"):
        if row["measure"] in _MEASURES:
            label, form = _MEASURES[row["measure"]]
            low, middle, high = (form(row[level]) for level in ("q2.5", "median", "q97.5"))
            cells.append((row["scenario"], label, middle, f"{low} to {high}"))
    columns = ["Scenario", "Measure", "Median difference", "95% of runs"]
    yield Table(
        f"Each scenario minus {names[0]}, run by run.", pd.DataFrame(cells, columns=columns)
    )


def _methods(simulation: Ensemble) -> Blocks:
    runs = int(simulation.tables["runs"]["run"].max())
    scenarios = list(simulation.documents.values())
    course = (
        "An infection lasts six days and follows one of six viral-load courses, with or without "
        f"symptoms; the mean generation time is {number(GENERATION_DAYS)} days."
    )
    drawn = "the fitted Re" if simulation.results["Re_drawn"] else ""
    if "arrivals" in simulation.results:
        drawn = "Re and the start" if drawn else "the start"
    if "generation_days" in simulation.tables["runs"]:
        drawn = "all that is drawn"
        course = (
            "An infection, with or without symptoms, spreads its transmission over the days so as "
            "to give its draw's generation time and growth rate."
        )
    wanes = any("waning_days" in each for each in scenarios)
    waning = "wanes where a scenario says so" if wanes else "does not wane"
    yield (
        "We simulated the stochastic model of Kenah et al. (2011), PLoS ONE 6(5): e19515, in daily "
        f"steps, with {runs:,} run{'s' * (runs > 1)} of each scenario. Cities hold children and "
        f"adults. {course} Infected people fly between cities, and are counted at home. Vaccine "
        f"efficacy builds up over 28 days, and immunity {waning}. The intervals show chance"
        + (f" and the uncertainty in {drawn}" if drawn else "")
        + ", not doubt about travel, seasons or the model itself."
        + (f" Curves and maps use the first {BAND_RUNS} runs." if runs > BAND_RUNS else "")
    )
    if weighed := simulation.results.get("arrivals"):
        yield (
            f"{weighed['candidates']:,} candidate runs were weighted by approximate Bayesian "
            "computation: by the day on which as many places had seen a case as in the arrivals, "
            "and by how long before that day they did so. A place sees its first case after a "
            "gamma-distributed delay, whose sd is half its mean."
        )
    if any("cities" not in scenario.get("tables", {}) for scenario in scenarios):
        yield (
            "The built-in cities are from GeoNames (CC BY 4.0) and the CIA World Factbook. "
            "Unless a travel table replaces it, their travel comes from a gravity model and is "
            "not ticket data, so trust the broad order of arrival more than any one city's date."
        )
    yield "Coastlines are from Natural Earth."
    yield described(scenarios, ACTIONS, _COURSE)


def _series(tables: Mapping[str, pd.DataFrame], name: str) -> pd.DataFrame:
    rows = tables["series"]
    if rows.loc[rows["day"] == 0, "date"].nunique() > 1:  # only day numbers are shared
        rows = rows.drop(columns="date")
    return rows[rows["series"] == name]


def _day(day: Any) -> str:
    return "never" if pd.isna(day) else whole(day)
