"""The page of a backtest."""

from functools import partial

import pandas as pd
import plotnine as p9

from flustan.report.content import Figure, Section, Table
from flustan.report.curves import dashed_at_one, panels_in_time
from flustan.report.theme import BLUE, in_order, observations, round_numbers, time_axis, y_axis
from flustan.report.wording import percent
from flustan.results.records import Ensemble
from flustan.results.scoring import skill

_HEADINGS = {
    "forecasts": "Forecasts",
    "relative_wis": "Score",
    "relative_log_wis": "On the log scale",
    "covered_50": "In the 50%",
    "covered_95": "In the 95%",
}
_PLACES_SHOWN = 4
_METHOD = (
    "For each date, the model was fitted afresh to the data then known, and its quantiles were "
    "scored against the final values by the weighted interval score (Bracher et al. 2021). A score "
    "here is the sum of those over the sum of a baseline's, which repeats the last value and takes "
    "its spread from past changes. Large places weigh most in that; on the log scale all weigh "
    "alike. A total is not added to its parts. A backtest is not a live record: the model was "
    "designed after these seasons may have been seen."
)


def backtest_sections(result: Ensemble) -> list[Section]:
    scores, quantity = result.tables["scores"], result.results["quantity"]
    scores = scores.assign(location=scores["location"].fillna(" "))
    seasons = ["season"] * (scores["season"].nunique() > 1)
    caption = "Scores against the baseline's, where lower is better, and how often intervals held."
    shown = _shown(scores)
    fans = Figure(
        "forecasts",
        "What came (points), and some of the forecasts, as medians with 95% intervals.",
        partial(_forecasts, scores[scores["location"].isin(shown)], shown, quantity),
        1.4 + 1.7 * len(shown),
    )
    by_date = Figure(
        "skill",
        "The score of each date's forecasts. Below the dashed line, they beat the baseline.",
        partial(_by_date, scores),
        2.8,
    )
    places = [_table(scores, ["location"], f"{caption} Press a heading to sort.")]
    fits = result.tables["fits"]
    doubted = fits[fits["verdict"] != "ok"].set_axis(["Date", "Verdict", "Why"], axis=1)
    return [
        Section("Forecasts against what came", [fans]),
        Section("Skill", [_table(scores, [*seasons, "horizon"], caption), by_date]),
        Section(
            "The other signals",
            [
                _table(rows, ["horizon"], f"{name.removeprefix('scores_').capitalize()}.")
                for name, rows in result.tables.items()
                if name.startswith("scores_") and len(rows)
            ],
        ),
        Section("By place", places if scores["location"].nunique() > 1 else []),
        Section(
            "Doubts", [Table("Dates whose verdict was not ok.", doubted)] if len(doubted) else []
        ),
        Section("Method", [_METHOD]),
    ]


def _table(scores: pd.DataFrame, by: list[str], caption: str) -> Table:
    rows = skill(scores, by)
    rows = rows.assign(**{name: rows[name].map(percent) for name in ("covered_50", "covered_95")})
    headings = {name: name.capitalize() for name in by} | _HEADINGS
    return Table(caption, rows.rename(columns=headings), sortable=by == ["location"])


def _shown(scores: pd.DataFrame) -> list[str]:
    """From the largest place to the smallest."""
    places = list(scores.groupby("location")["observed"].mean().sort_values(ascending=False).index)
    last = len(places) - 1
    return list(
        dict.fromkeys(places[round(n * last / (_PLACES_SHOWN - 1))] for n in range(_PLACES_SHOWN))
    )


def _forecasts(scores: pd.DataFrame, places: list[str], quantity: str) -> p9.ggplot:
    rows = scores.rename(columns={"target_end_date": "date"})
    time, _ = time_axis(rows)
    origins = rows.groupby("reference_date", sort=False)[time].agg(["min", "max"])
    apart, end = [], None
    for origin, (first, last) in zip(origins.index, origins.to_numpy(), strict=True):
        if end is None or first > end:
            apart.append(origin)
            end = last
    rows = pd.concat(rows[rows["location"] == place] for place in places)
    rows = rows.assign(panel=in_order(rows["location"]))
    fans = rows[rows["reference_date"].isin(apart)]
    band = p9.aes(ymin="q2.5", ymax="q97.5", group="reference_date")
    return (
        panels_in_time(rows.drop_duplicates(["panel", time]), columns=1)
        + p9.geom_ribbon(band, fans, fill=BLUE, alpha=0.18)
        + p9.geom_line(p9.aes(y="median", group="reference_date"), fans, color=BLUE, size=0.8)
        + observations()
        + y_axis(breaks=round_numbers(6))
        + p9.labs(y=quantity[0].upper() + quantity[1:])
    )


def _by_date(scores: pd.DataFrame) -> p9.ggplot:
    rows = skill(scores, ["reference_date"])
    dates = rows["reference_date"]
    if "day" in scores:
        rows["day"] = dates.str.removeprefix("day-").astype(int)
    else:
        rows["date"] = pd.to_datetime(dates)
    time, axis = time_axis(rows)
    return (
        p9.ggplot(rows, p9.aes(time, "relative_wis"))
        + dashed_at_one()
        + p9.geom_point(color=BLUE, size=3, stroke=0)
        + axis
        + y_axis(limits=(0, None))
        + p9.labs(y="Score")
    )
