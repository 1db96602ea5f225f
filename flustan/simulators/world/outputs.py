"""Tables from runs as they arrive. Those with rows for every run go straight to disk."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from flustan.results.spool import Spool
from flustan.results.storage import append_rows
from flustan.results.summaries import quantile_columns
from flustan.simulators.comparing import share_averted, summarised
from flustan.simulators.world import states
from flustan.simulators.world.ensemble import Experiment, Outcome, regions_of

BAND_RUNS = 400  # the runs kept for quantiles by day and by city
EVERYWHERE = "All cities"
_COMPARED = (
    "infections",
    "symptomatic",
    "admissions",
    "deaths",
    "attack_rate",
    "peak_infections",
    "peak_day",
    "cities_infected",
    "vaccinated",
)


class Collector:
    """Give `add` each run's outcomes in order, then take `tables` and `spool`."""

    def __init__(self, experiment: Experiment, runs: int) -> None:
        self.spool = Spool()
        self._scenarios = scenarios = experiment.scenarios
        self._severity = list(dict.fromkeys(name for each in scenarios for name in each.severity))
        self._summaries: list[dict[str, object]] = []
        self._first_arrivals = np.empty(0)
        cities, days = scenarios[0].world.cities, scenarios[0].settings.days + 1
        self._regions = regions_of(cities).categories.tolist()
        kept = len(scenarios), min(runs, BAND_RUNS)
        self._by_region = np.zeros((*kept, days, len(self._regions)), np.float32)
        self._cities_infected = np.zeros((*kept, days), np.int16)
        self._arrival, self._attack = np.zeros((2, *kept, len(cities)), np.float32)
        if experiment.states:
            with self.spool.writing("states.nc") as file:
                states.create(file, scenarios, runs)

    def add(self, outcome: Outcome) -> None:
        self._write(outcome)
        arrival = outcome.by_city["arrival_day"]
        summary = {"scenario": self._scenarios[outcome.scenario].name, "run": outcome.run}
        summary |= outcome.summary
        if outcome.scenario == 0:
            self._first_arrivals = arrival
        else:
            delays = (arrival - self._first_arrivals)[~np.isnan(arrival + self._first_arrivals)]
            summary["arrival_delay_days"] = delays.mean() if len(delays) else np.nan
        self._summaries.append(summary)
        if outcome.run <= BAND_RUNS:
            place = outcome.scenario, outcome.run - 1
            self._by_region[place] = outcome.by_region
            self._cities_infected[place] = outcome.by_day["cities_infected"]
            self._arrival[place], self._attack[place] = arrival, outcome.by_city["attack_rate"]

    def tables(self) -> dict[str, pd.DataFrame]:
        runs = pd.DataFrame(self._summaries)
        tables = {
            "runs": runs.astype({"half_reached_day": "Int64", "peak_day": "Int64"}),
            "arrivals": pd.concat(self._arrivals(), ignore_index=True),
            "series": pd.concat(self._series(), ignore_index=True),
        }
        if len(self._scenarios) > 1:
            tables["comparison"] = pd.DataFrame(_comparison(runs))
        return tables

    def _write(self, outcome: Outcome) -> None:
        scenario = self._scenarios[outcome.scenario]
        world, labels = scenario.world, {"scenario": scenario.name, "run": outcome.run}

        def append(name: str, keys: dict[str, object], values: dict[str, np.ndarray]) -> None:
            rows = pd.DataFrame({**labels, **keys, **values})
            columns = dict.fromkeys([*rows.columns.drop(scenario.severity), *self._severity])
            days = {column: "Int64" for column in columns if column.endswith("_day")}
            append_rows(self.spool, name, rows.reindex(columns=list(columns)).astype(days))

        append("cities", dict(world.cities[["city", "country"]]), outcome.by_city)
        append("totals", {"day": np.arange(scenario.settings.days + 1)}, outcome.by_day)
        if outcome.routes is not None:
            used, travellers = outcome.routes
            names = world.cities["city"].tolist()
            origin = pd.Categorical.from_codes(world.origin[used], names)
            destination = pd.Categorical.from_codes(world.network.destination[used], names)
            rows = {"origin": origin, "destination": destination, "travellers": travellers}
            append_rows(self.spool, "routes", pd.DataFrame(labels | rows))
        if outcome.states is not None:
            with self.spool.writing("states.nc", sum(map(len, outcome.states.values()))) as file:
                states.write(file, outcome.scenario, outcome.run, outcome.states)

    def _arrivals(self) -> Iterator[pd.DataFrame]:
        """A run that never reaches a city counts as later than any that does."""
        for scenario, arrival, attack in zip(
            self._scenarios, self._arrival, self._attack, strict=True
        ):
            days = np.nan_to_num(arrival, nan=np.inf)
            quantiles = np.quantile(days, [0.025, 0.5, 0.975], axis=0, method="inverted_cdf")
            low, middle, high = (
                pd.array(np.where(np.isinf(day), np.nan, day), "Int64") for day in quantiles
            )
            rows = scenario.world.cities.drop(columns="under15").assign(
                share_reached=np.isfinite(days).mean(0),
                **{"arrival_q2.5": low, "arrival_median": middle, "arrival_q97.5": high},
                attack_rate_mean=attack.mean(0, dtype=float).round(7),
            )
            rows.insert(0, "scenario", scenario.name)
            yield rows

    def _series(self) -> Iterator[pd.DataFrame]:
        for number, scenario in enumerate(self._scenarios):
            times = scenario.period.axis() | {"day": range(scenario.period.days)}
            for name, region, by_run in self._curves(number):
                labels = {"scenario": scenario.name, "series": name, "region": region, **times}
                quantiles = {key: each.round(1) for key, each in quantile_columns(by_run).items()}
                yield pd.DataFrame(labels | quantiles)

    def _curves(self, scenario: int) -> Iterator[tuple[str, str, np.ndarray]]:
        """Each by run and day."""
        yield "cities_infected", EVERYWHERE, self._cities_infected[scenario].astype(float)
        parts = [slice(None), *(slice(code, code + 1) for code in range(len(self._regions)))]
        for region, part in zip([EVERYWHERE, *self._regions], parts, strict=True):
            first, own = (self._by_region[n, :, :, part].sum(2, dtype=float) for n in (0, scenario))
            yield "infections", region, own
            if scenario:
                yield "averted", region, (first - own).cumsum(1)


def _comparison(runs: pd.DataFrame) -> Iterator[dict[str, object]]:
    """Each later scenario minus the first, run by run."""
    first, *others = (rows.set_index("run") for _, rows in runs.groupby("scenario", sort=False))
    for rows in others:
        differences = {name: rows[name] - first[name] for name in _COMPARED if name in rows}
        differences["arrival_delay_days"] = rows["arrival_delay_days"]
        differences["share_averted"] = share_averted(rows["infections"], first["infections"])
        yield from summarised(rows["scenario"].iloc[0], differences)
