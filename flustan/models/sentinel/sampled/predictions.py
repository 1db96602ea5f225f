"""A fit's observations, their predictions, and the curves of ILI and swabs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from flustan.choices.calendar import week_label
from flustan.engine.problem import Arrays, Sampled
from flustan.models.interface import Design
from flustan.models.sentinel.curves import (
    Pairs,
    by_group,
    epidemic_curves,
    over_time,
    series_group,
    weekly_rows,
)
from flustan.models.sentinel.layout import Array, Layout, layout_of
from flustan.models.sentinel.sampled.means import Seen, apparent, means_of, seen_in
from flustan.models.sentinel.sampled.reports import observed_weeks
from flustan.models.sentinel.sampled.splits import INFLUENZA, seen_shares
from flustan.models.sentinel.variables import variables
from flustan.results.estimates import Predictions, labelled, pointwise
from flustan.results.summaries import draws_table, flatten, series_rows, series_table


@dataclass(frozen=True, eq=False)
class _Repeated:
    """One group's observations as the fit would make them again. Each is (chain, draw, ...)."""

    seen: Seen
    ili: Array  # by week and age
    found: Array  # by split
    sera: Array  # by survey

    @property
    def influenza_ili(self) -> Array:
        """NaN where there were no swabs."""
        splits, group = self.seen.splits, self.seen.group
        own = (splits.rows["name"] == INFLUENZA).to_numpy()
        weeks = splits.rows["week"].to_numpy()[own, None] == np.arange(len(group.weeks))
        cells = 1.0 * (weeks[:, :, None] & (splits.ages[own, None] > 0))
        return self.ili * np.tensordot(self.found[..., own], cells, 1) / group.tested


def predictions(design: Design, sampled: Sampled) -> Predictions:
    layout = layout_of(design.settings, design.tables)
    seen = [seen_in(design, layout, group) for group in layout.groups]
    repeated = _repeated(layout, seen, sampled.values)
    ages, influenza = {"age": layout.ages}, [each.influenza_ili for each in repeated]
    observed, predicted = over_time(
        layout,
        {
            "ili": ([group.ili for group in layout.groups], [each.ili for each in repeated], ages),
            **_swabs(repeated),
            "influenza_ili": ([group.influenza_ili for group in layout.groups], influenza, ages),
        },
    )
    surveys = [label for each in seen for label, _ in _surveys(each)]
    if surveys:
        positive = np.concatenate([each.sera[0] for each in seen])
        observed["sera"] = xr.DataArray(positive, {"survey": surveys})
        predicted["sera"] = labelled(sampled.values["predicted_sera"], survey=surveys)
    weeks = np.array([series_group(g, week_label(week)) for g in layout.groups for week in g.weeks])
    labels = [*weeks[observed_weeks(layout, seen)], *surveys]
    draws = draws_table(flatten(variables(design, sampled.values))).iloc[sampled.curve_draws]
    curves = (
        curve
        for each, own in zip(repeated, influenza, strict=True)
        for curve in _curves(design, layout, each, own, draws)
    )
    log_lik = pointwise("ili", sampled.values["log_lik"], _fitted(observed, seen), labels)
    return Predictions(observed, predicted, [log_lik], series_table(curves))


def _repeated(layout: Layout, seen: list[Seen], values: Arrays) -> list[_Repeated]:
    def parts(name: str, sizes: list[int]) -> list[Array]:
        return np.split(values.get(name, values["log_lik"][..., :0]), np.cumsum(sizes)[:-1], axis=2)

    ili = values["predicted_ili"].reshape(*values["log_lik"].shape[:2], -1, len(layout.ages))
    found = parts("predicted_found", [len(each.splits.rows) for each in seen])
    sera = parts("predicted_sera", [each.sera.shape[1] for each in seen])
    return list(map(_Repeated, seen, by_group(layout, ili), found, sera))


def _swabs(repeated: list[_Repeated]) -> Pairs:
    """By week and split."""
    own = [
        [name if age == "all" else f"{name}, ages {age}" for name, age in rows.to_numpy()]
        for rows in (each.seen.splits.rows[["name", "age"]] for each in repeated)
    ]
    labels = list(dict.fromkeys(label for each in own for label in each))

    def spread(seen: Seen, names: list[str], counts: Array) -> Array:
        table = np.full((*counts.shape[:-1], len(seen.group.weeks), len(labels)), np.nan)
        table[..., seen.splits.rows["week"].to_numpy(), [*map(labels.index, names)]] = counts
        return table

    pairs = list(zip(repeated, own, strict=True))
    observed = [spread(e.seen, names, e.seen.splits.rows["found"].to_numpy()) for e, names in pairs]
    return {
        "swabs": (
            observed,
            [spread(e.seen, names, e.found) for e, names in pairs],
            {"split": labels},
        )
    }


def _surveys(seen: Seen) -> Iterator[tuple[str, pd.Series]]:
    for virus, surveys in zip(seen.group.viruses, seen.surveys, strict=False):
        for _, row in surveys.rows.iterrows():
            since = f"{row['date_pre']:%Y-%m-%d}.." if pd.notna(row.get("date_pre")) else ""
            yield seen.group.label(virus, row["age"], f"{since}{row['date']:%Y-%m-%d}"), row


def _fitted(observed: xr.Dataset, seen: list[Seen]) -> pd.DataFrame:
    """For `compare` to know whether two fits saw the same."""
    counts = [
        observed[name].to_numpy().ravel() for name in ("ili", "swabs", "sera") if name in observed
    ]
    sizes = [own for each in seen for own in (each.splits.rows["among"], each.sera[1])]
    firsts = [each.group.weeks[0].toordinal() for each in seen]
    return pd.DataFrame({"sampled": np.concatenate([*counts, *sizes, firsts])})


def _curves(
    design: Design, layout: Layout, repeated: _Repeated, influenza: Array, draws: pd.DataFrame
) -> Iterator[pd.DataFrame]:
    seen, group = repeated.seen, repeated.seen.group
    means = means_of(design, layout, seen, draws)
    influenza = influenza.reshape(-1, *group.ili.shape)[draws.index]
    influenza = np.where(np.isnan(influenza), apparent(design, layout, means), influenza)
    yield from weekly_rows("ili", layout, group, repeated.ili, group.ili)
    yield from weekly_rows("other_ili", layout, group, means.causes[:, -1])
    yield from epidemic_curves(design, layout, group, draws, means.epidemics, influenza)

    weeks = np.unique(seen.splits.rows["week"][seen.splits.rows["name"] == INFLUENZA])
    actual, again = (
        seen_shares(group, seen.splits, each)[..., weeks] for each in (None, repeated.found)
    )
    shares = {virus: (again[..., n, :], actual[n]) for n, virus in enumerate(group.viruses)}
    for virus, (values, observed) in (
        {"": (again.sum(axis=-2), actual.sum(axis=0))} | shares
    ).items():
        label = series_group(group, virus=virus)
        yield series_rows(
            "share_positive", values, 7 * weeks + 6, group.weeks[weeks], observed, label
        )
    for place, (label, row) in enumerate(_surveys(seen)):
        name = "seroconverted" if pd.notna(row.get("date_pre")) else "seropositive"
        when = [(row["date"] - group.first_day).days], [row["date"]]
        values = repeated.sera[..., [place]] / row["n"]
        yield series_rows(name, values, *when, row["positive"] / row["n"], label.rpartition(",")[0])
