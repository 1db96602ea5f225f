"""The page of a forecast."""

from functools import partial

import pandas as pd

from flustan.report.content import Figure, Section, Table
from flustan.report.fan_chart import close_up, fan_chart
from flustan.report.places import places_sections
from flustan.results.records import Ensemble
from flustan.results.summaries import QUANTILES

_CARRIED_ON = (
    "Each posterior draw's curve was run forward. Its recent errors against the data, with "
    "their trend, were carried forward too and left to drift, since a deterministic curve "
    "alone gives intervals that are too narrow. Nothing here can foresee a new strain, a "
    "holiday that the fit was not told of, or a change in reporting."
)
_SIMULATED = (
    "Each posterior draw's last week was run forward in every place together, with new chance in "
    "its growth and its reports. A total is the sum of its places' paths. Nothing here can foresee "
    "a new strain or a change in reporting."
)


def forecast_sections(result: Ensemble) -> list[Section]:
    series, quantity = result.tables["series"], result.results["quantity"]
    if "places" in result.tables:
        sections = places_sections(
            result.tables["places"], series, quantity, result.results["season"][0]
        )
        return [*sections, Section("Method", [_SIMULATED])]
    sections = [Section("Forecast", _blocks(series, quantity, result.results["interval"]))]
    for ending, other in result.results.get("beside", {}).items():
        blocks = _blocks(
            result.tables[f"series_{ending}"], other, result.results["interval"], f"-{ending}"
        )
        sections.append(Section(f"Forecast of {other}", blocks))
    return [*sections, Section("Method", [_CARRIED_ON])]


def _blocks(
    series: pd.DataFrame, quantity: str, interval: int, ending: str = ""
) -> list[str | Figure | Table]:
    unit = f"{quantity[0].upper()}{quantity[1:]} a {'week' if interval == 7 else 'day'}"
    caption = "The data (points), and the forecast's median with its 50% and 95% intervals."
    blocks: list[str | Figure | Table] = []
    everyone = series[series["group"] == "all"]
    for name, said, rows in (
        ("forecast", caption, everyone),
        ("forecast-close-up", "The same, from the last few observations on.", close_up(everyone)),
        ("forecast-by-age", f"By age. {caption}", series[series["group"] != "all"]),
    ):
        if rows is not None and len(rows):
            panels = len(rows[["place", "group"]].drop_duplicates())
            height = 3.8 if panels == 1 else 0.6 + 2.0 * -(-panels // 2)
            blocks.append(
                Figure(
                    name.replace("forecast", f"forecast{ending}"),
                    said,
                    partial(fan_chart, rows, unit),
                    height,
                )
            )
    ahead = series[series["median"].notna() & (series["group"] == "all")]
    shown = ahead.drop(columns=["group", "observed"]).dropna(axis=1, how="all")
    blocks.append(Table(f"{unit}.", shown.astype(dict.fromkeys(QUANTILES, int))))
    return blocks
