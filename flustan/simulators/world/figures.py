"""The figures of a world simulation, drawn from its tables alone."""

import numpy as np
import pandas as pd
import plotnine as p9

from flustan.machine.resources import bundled
from flustan.report import theme
from flustan.simulators.figures import scenario_scales, short_numbers
from flustan.simulators.world.outputs import EVERYWHERE

_LAND = "#E4E4E4"
_WORLD = (-180.0, 180.0), (-56.0, 78.0)
_FEW_CITIES = 20  # these are named, and drawn larger
_MAP_SHAPE = 2.3  # width over height


def arrival_map(cities: pd.DataFrame) -> p9.ggplot:
    """A panel for each scenario, with cities coloured by their median day of arrival."""
    day = cities["arrival_median"].astype(float)
    latest = max(float(np.nan_to_num(day.quantile(0.97))), 1)
    cities = cities.assign(day=day.clip(upper=latest), scenario=theme.in_order(cities["scenario"]))
    plot = (
        _map(cities, largest=6)
        + p9.geom_point(data=cities[day.isna()], fill="white", color=theme.GREY, stroke=0.3)
        + p9.geom_point(p9.aes(fill="day"), cities[day.notna()], color="white", stroke=0.15)
        + p9.scale_fill_cmap("viridis", limits=(0, latest), name="Day of arrival   ")
        + p9.theme(legend_title=p9.element_text(size=10), legend_key_height=9)
    )
    if cities["city"].nunique() <= _FEW_CITIES:
        named = cities.assign(label="   " + cities["city"])
        plot += p9.geom_text(p9.aes(label="label"), named, size=8, ha="left")
    return plot + p9.facet_wrap("scenario", ncol=1) if cities["scenario"].nunique() > 1 else plot


def spread_maps(cities: pd.DataFrame) -> p9.ggplot:
    """One scenario on up to six days, each showing the cities reached since the last."""
    arrival = cities["arrival_median"].astype(float)
    days = snapshot_days(arrival)
    stages = ["Reached since the map before", "Reached earlier", "Not yet"]
    frames = [
        cities.assign(
            panel=f"Day {day}: {(arrival <= day).sum():,} of {len(cities):,} cities",
            stage=np.select([arrival <= before, arrival <= day], stages[1::-1], stages[2]),
        )
        for before, day in zip([-1, *days], days, strict=False)
    ]
    rows = pd.concat(frames, ignore_index=True)
    rows = rows.assign(
        panel=theme.in_order(rows["panel"]), stage=pd.Categorical(rows["stage"], stages)
    )
    colours = dict(zip(stages, [theme.VERMILION, theme.BLUE, "#B4B4B4"], strict=True))
    return (
        _map(rows.sort_values("stage", ascending=False, kind="stable"), largest=3)
        + p9.geom_point(p9.aes(color="stage"), stroke=0)
        + p9.scale_color_manual(colours)
        + p9.guides(color=p9.guide_legend(override_aes={"size": 4}))
        + p9.facet_wrap("panel", ncol=2)
    )


def snapshot_days(arrival: pd.Series) -> list[int]:
    shares = [0.02, 0.1, 0.3, 0.55, 0.8, 0.97]
    return sorted({int(day) for day in arrival.dropna().quantile(shares, "higher").dropna()})


def sightings(rows: pd.DataFrame) -> p9.ggplot:
    rows = rows[rows["day"] >= rows.loc[rows["q97.5"] > 0, "day"].min() - 7]
    time, scale = theme.time_axis(rows)
    seen = rows.dropna(subset="observed").astype({"observed": float})
    return (
        p9.ggplot(rows, p9.aes(time))
        + theme.bands()
        + p9.geom_point(p9.aes(y="observed"), seen, color=theme.INK, size=1.1)
        + scale
        + theme.y_axis()
        + p9.labs(y="Places with a case")
    )


def candidates(rows: pd.DataFrame, first: pd.Timestamp) -> p9.ggplot:
    rows = rows.assign(date=first + pd.to_timedelta(rows["start_day"], "D"))
    time, scale = theme.time_axis(rows)
    weighty = rows["weight"] > 0.01 * rows["weight"].max()
    return (
        p9.ggplot(rows, p9.aes(time, "Re"))
        + p9.geom_point(data=rows[~weighty], color=theme.GREY, size=0.7, alpha=0.5, stroke=0)
        + p9.geom_point(p9.aes(size="weight"), rows[weighty], color=theme.BLUE, alpha=0.5, stroke=0)
        + p9.scale_size_continuous(range=(0.5, 4), guide=None)
        + scale
        + p9.labs(x=f"Start, {theme.time_ticks(rows, 6)[1]}")
    )


def averted_by_region(rows: pd.DataFrame, scenarios: list[str]) -> p9.ggplot:
    last = rows[(rows["day"] == rows["day"].max()) & (rows["region"] != EVERYWHERE)]
    last = last.assign(region=pd.Categorical(last["region"], last["region"].unique()[::-1]))
    apart = p9.position_dodge(width=0.6)
    return (
        p9.ggplot(last, p9.aes("region", "median", color="scenario"))
        + p9.geom_hline(yintercept=0, color=theme.GREY)
        + p9.geom_linerange(p9.aes(ymin="q2.5", ymax="q97.5"), position=apart, size=0.7)
        + p9.geom_point(position=apart, size=2.2)
        + scenario_scales(last, scenarios)
        + p9.scale_y_continuous(labels=short_numbers)
        + p9.coord_flip()
        + p9.labs(x="", y="Infections averted")
    )


def _map(cities: pd.DataFrame, largest: float) -> p9.ggplot:
    land = pd.read_csv(bundled("data") / "world" / "land.csv")
    (west, east), (south, north) = _extent(cities)
    smallest = largest * (0.6 if cities["city"].nunique() <= _FEW_CITIES else 0.25)
    by_shape = land.groupby("shape")
    low, high = (by_shape[["longitude", "latitude"]].transform(end) for end in ("min", "max"))
    land = land[(high >= [west, south]).all(axis=1) & (low <= [east, north]).all(axis=1)]
    # One outline that returns to its start after each shape draws far faster than many.
    land = pd.concat(
        [part for _, shape in land.groupby("shape") for part in (shape, land[:1])] or [land]
    )
    return (
        p9.ggplot(cities, p9.aes("longitude", "latitude", size="population"))
        + p9.geom_polygon(p9.aes("longitude", "latitude"), land, fill=_LAND, inherit_aes=False)
        + p9.scale_size_continuous(
            range=(smallest, largest), limits=(0, cities["population"].max()), guide=None
        )
        + p9.coord_cartesian((west, east), (south, north), expand=False)
        + p9.theme(
            aspect_ratio=1 / _MAP_SHAPE,
            axis_text=p9.element_blank(),
            axis_title=p9.element_blank(),
            panel_grid_major=p9.element_blank(),
        )
    )


def _extent(cities: pd.DataFrame) -> tuple[tuple[float, float], tuple[float, float]]:
    """The whole world, or a window of the same shape around cities that lie close together."""
    low, high = (cities[["longitude", "latitude"]].agg(end).to_numpy() for end in ("min", "max"))
    (x, y), (wide, tall) = (low + high) / 2, high - low
    shape = _MAP_SHAPE / max(np.cos(np.radians(y)), 0.3)  # meridians close in towards the poles
    half = 0.6 * max(tall, wide / shape, 4)
    if half * shape < 150:
        return (x - half * shape, x + half * shape), (y - half, y + half)
    return _WORLD[0], (min(_WORLD[1][0], low[1] - 3), max(_WORLD[1][1], high[1] + 3))
