"""The page of `simulate outbreak`."""

import numpy as np
import pandas as pd
import plotnine as p9

from flustan.report.content import Figure, Section
from flustan.report.theme import BLUE, GREY, INK, bands, plain_numbers, time_axis
from flustan.results.records import Ensemble
from flustan.results.summaries import quantile_columns
from flustan.simulators.outbreak.recording import by_interval

_RUNS_DRAWN = 20


def outbreak_sections(
    simulation: Ensemble, data: pd.DataFrame | None, interval: int
) -> list[Section]:
    against = "" if data is None else " Points are the data."
    curves = Figure(
        "runs",
        f"Grey lines are the first {_RUNS_DRAWN} runs. Blue is the median, with 50% and 95% "
        f"intervals, of the runs that took off.{against}",
        lambda: _curves(simulation, data, interval),
        4.0,
    )
    sizes = Figure(
        "sizes",
        "Cases recorded in each run. A bar at the far left is the runs that died out early."
        + (" The dashed line is the data's total." if _comparable_total(simulation) else ""),
        lambda: _sizes(simulation),
        2.8,
    )
    title = "The runs" if data is None else "The runs against the data"
    return [Section(title, [curves, sizes])]


def _curves(simulation: Ensemble, data: pd.DataFrame | None, interval: int) -> p9.ggplot:
    runs, trajectories = simulation.tables["runs"], simulation.tables["trajectories"]
    prevalence = "ill" in trajectories
    daily = trajectories["ill" if prevalence else "cases"].to_numpy().reshape(len(runs), -1)
    interval = min(interval, daily.shape[1])
    counts = by_interval(daily, interval, prevalence)
    if data is None:  # leave out the empty days after the last run has ended
        counts = counts[:, : np.flatnonzero(counts.any(axis=0)).max(initial=5) + 2]
    elapsed = interval * (np.arange(counts.shape[1]) + 1) - 1
    times = pd.DataFrame({"day": trajectories["day"].iloc[0] + elapsed})
    if isinstance(start := simulation.manifest["settings"]["start"], str):
        times["date"] = pd.Timestamp(start) + pd.to_timedelta(elapsed, "D")
    time, scale = time_axis(times)

    took_off = counts[runs["waves"] > 0]
    spread = times.assign(**quantile_columns(took_off if len(took_off) else counts))
    lines = pd.concat(times.assign(run=n, y=row) for n, row in enumerate(counts[:_RUNS_DRAWN]))
    plot = (
        p9.ggplot(spread, p9.aes(time))
        + p9.geom_line(p9.aes(y="y", group="run"), data=lines, color=GREY, size=0.25, alpha=0.7)
        + bands()
    )
    if data is not None:
        seen = data.dropna().astype({"cases": float})
        plot += p9.geom_point(p9.aes(y="cases"), data=seen, color=INK, size=1.4)
    unit = "People ill" if prevalence else f"New cases a {'day' if interval == 1 else 'week'}"
    return plot + scale + p9.scale_y_continuous(labels=plain_numbers) + p9.labs(y=unit)


def _comparable_total(simulation: Ensemble) -> int | None:
    """The data's total, if the runs' totals count the same thing over the same days."""
    data, settings = simulation.tables.get("input/cases"), simulation.manifest["settings"]
    if data is None or "ill" in simulation.tables["trajectories"] or data["cases"].isna().any():
        return None
    same_days = settings["days"] in (len(data), 7 * len(data))
    return simulation.results.get("observed_total") if same_days else None


def _sizes(simulation: Ensemble) -> p9.ggplot:
    runs = simulation.tables["runs"]
    width = max(1, -(-int(runs["cases"].max()) // 50))
    plot = (
        p9.ggplot(runs, p9.aes("cases"))
        + p9.geom_histogram(binwidth=width, boundary=-0.5, fill=BLUE, alpha=0.75)
        + p9.scale_x_continuous(labels=plain_numbers)
        + p9.scale_y_continuous(labels=plain_numbers)
        + p9.labs(x="Cases recorded", y="Runs")
    )
    if total := _comparable_total(simulation):
        plot += p9.geom_vline(xintercept=total, linetype="dashed", color=INK)
    return plot
