"""The page of a forecast."""

from dataclasses import replace
from functools import partial

import pandas as pd

from flustan.report.content import Figure, Section, Table
from flustan.report.fan_chart import close_up, fan_chart
from flustan.report.places import places_sections
from flustan.results.folder import slug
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
    if "targets" in result.results:
        return _by_target(result)
    series, quantity = result.tables["series"], result.results["quantity"]
    if "places" in result.tables:
        sections = places_sections(
            result.tables["places"], series, quantity, result.results["season"][0]
        )
        return [*sections, Section("Method", [_SIMULATED])]
    sections = []
    for key, words in {"": quantity, **result.results.get("beside", {})}.items():
        ending, stem = f"_{key}" * bool(key), "forecast" + f"-{key}" * bool(key)
        unit = result.results.get("units", {}).get(key) or _unit(words, result.results["interval"])
        rows, nowcast = result.tables[f"series{ending}"], result.tables.get(f"nowcast{ending}")
        title = "Forecast" + f" of {words}" * bool(key)
        sections.append(Section(title, _blocks(rows, unit, stem, nowcast)))
    return [*sections, Section("Method", [_CARRIED_ON])]


def _by_target(result: Ensemble) -> list[Section]:
    """Of several runs, joined for a hub."""
    sections = []
    for target, about in result.results["targets"].items():
        own = {
            name: table[table["target"] == target].drop(columns="target")
            for name in ("series", "places")
            if (table := result.tables.get(name)) is not None
        }
        if "season" in about:
            parts = places_sections(own["places"], own["series"], about["unit"], about["season"][0])
            blocks = [block for part in parts for block in part.blocks]
        else:
            blocks = _blocks(own["series"], _unit(about["unit"], about["interval"]))
        blocks = [
            replace(block, name=f"{block.name}-{slug(target)}")
            if isinstance(block, Figure)
            else block
            for block in blocks
        ]
        sections.append(Section(about["quantity"][0].upper() + about["quantity"][1:], blocks))
    runs = pd.DataFrame(result.results["runs"])
    methods = (_SIMULATED if model == "seasonal" else _CARRIED_ON for model in runs["model"])
    fits = runs[["label", "model", "verdict"]].set_axis(["Data", "Model", "Verdict"], axis=1)
    table = Table("The fits that the file joins. Each was forecast on its own.", fits)
    return [*sections, Section("Method", [table, *dict.fromkeys(methods)])]


def _unit(quantity: str, interval: int) -> str:
    return f"{quantity[0].upper()}{quantity[1:]} a {'week' if interval == 7 else 'day'}"


def _blocks(
    series: pd.DataFrame, unit: str, stem: str = "forecast", nowcast: pd.DataFrame | None = None
) -> list[str | Figure | Table]:
    caption = "The data (points), and the forecast's median with its 50% and 95% intervals."
    if nowcast is not None:
        caption += " Hollow points may be incomplete, and the bands show what they should become."
        keys = ["place", "group", "day"]
        series = series[keys].merge(pd.concat([series, nowcast]).drop_duplicates(keys, keep="last"))
    blocks: list[str | Figure | Table] = []
    everyone = series[series["group"] == "all"]
    for name, said, rows in (
        (stem, caption, everyone),
        (f"{stem}-close-up", "The same, from the last few observations on.", close_up(everyone)),
        (f"{stem}-by-age", f"By age. {caption}", series[series["group"] != "all"]),
    ):
        if rows is not None and len(rows):
            panels = len(rows[["place", "group"]].drop_duplicates())
            height = 3.8 if panels == 1 else 0.6 + 2.0 * -(-panels // 2)
            blocks.append(Figure(name, said, partial(fan_chart, rows, unit), height))
    ahead = everyone[everyone["median"].notna() & everyone["observed"].isna()]
    shown = ahead.drop(columns=["group", "observed"]).dropna(axis=1, how="all")
    if (shown[list(QUANTILES)] % 1 == 0).all(axis=None):
        shown = shown.astype(dict.fromkeys(QUANTILES, int))
    blocks.append(Table(f"{unit}.", shown))
    return blocks
