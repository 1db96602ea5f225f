"""What whole paths say of a place: its peak, and whether it is rising."""

import numpy as np
import pandas as pd

from flustan.results.forecast import Array, Outlook, Projection, quantiles_of

_RISING_WEEKS = 2


def peak_of(projection: Projection, weeks: pd.DatetimeIndex) -> tuple[Array, Array]:
    """Each draw's highest value in `weeks`, and each week's chance of holding it.

    Weeks that tie share the chance. One that went unobserved has none.
    """
    assert projection.dates is not None
    places = ((weeks - projection.dates[0]).days // 7).to_numpy()
    first = max(places[0], 0)
    between = projection.finally_between(first, places[-1])
    values = np.full((len(between), len(weeks)), -1.0)
    values[:, places >= 0] = np.nan_to_num(between[:, places[places >= 0] - first], nan=-1)
    sizes = values.max(axis=1)
    highest = values == sizes[:, None]
    counts = (highest / highest.sum(axis=1, keepdims=True)).sum(axis=0)
    # So few draws cannot show that a week to come has no chance at all.
    counts += 0.5 * (places >= len(projection.observed))
    return sizes.clip(0), counts / counts.sum()


def places_table(outlook: Outlook, horizon: int) -> pd.DataFrame:
    """A row for each place of an outlook that reaches the end of its season."""
    assert outlook.season
    rows = []
    for each in outlook.projections:
        assert each.dates is not None
        last = len(each.observed) - 1
        weeks = each.dates[(each.dates >= outlook.season[0]) & (each.dates <= outlook.season[1])]
        sizes, chances = peak_of(each, weeks)
        now, later = each.finally_between(last, last + _RISING_WEEKS)[:, [0, -1]].T
        levels = {"q2.5": 0.025, "median": 0.5, "q97.5": 0.975}
        shares = [*levels.values()]
        spreads = {
            "ahead": quantiles_of(each.future[:, horizon - 1], shares),
            "peak": quantiles_of(sizes, shares),
            "peak_week": weeks[np.searchsorted(chances.cumsum(), shares)],
        }
        rows.append(
            {
                "place": each.place,
                "name": each.name or each.place,
                "is_total": each.is_total,
                "latest": each.observed[last],
                "rising": (later > now).mean() + (later == now).mean() / 2,
                **{
                    f"{name}_{level}": value
                    for name, values in spreads.items()
                    for level, value in zip(levels, values, strict=True)
                },
                "peak_to_come": chances[weeks > each.dates[last]].sum(),
            }
        )
    return pd.DataFrame(rows)
