"""The table as it stands, and what its earlier versions show of its lateness."""

import numpy as np
import pandas as pd

from flustan.models.lateness.chain_ladder import chain_ladder
from flustan.models.lateness.settings import LEARNT
from flustan.models.lateness.shares import Lateness, lateness_of
from flustan.models.seasonal.seasons import WEEK, Array
from flustan.models.seasonal.settings import SeasonalSettings


def latest(rows: pd.DataFrame) -> pd.DataFrame:
    """A column for each place and a row for every week, up to the last that has a value."""
    values = rows.drop_duplicates(["date", "location"], keep="last")
    wide = values.pivot(index="date", columns="location", values="value")
    dates = wide.dropna(how="all").index
    weeks = pd.date_range(dates.min(), dates.max(), freq=WEEK) if len(dates) else dates
    return wide.reindex(index=weeks, columns=rows["location"].unique())


def newest_weeks(rows: pd.DataFrame) -> pd.Series:
    """By `as_of`. Of versions that end in the same week, the first stands for all."""
    return rows.dropna().groupby("as_of")["date"].max().cummax().drop_duplicates()


def lateness(
    settings: SeasonalSettings, rows: pd.DataFrame, now: pd.DataFrame, worth: Array
) -> Lateness:
    """With a column for each place in `now`, where one case has the value `worth`."""
    found = None
    if settings.own_late == LEARNT and "as_of" in rows:
        cases = rows["value"] / rows["location"].map(dict(zip(now.columns, worth, strict=True)))
        own = rows.assign(value=cases)[rows["location"].isin(now.columns)]
        found = chain_ladder(own, now.index[-1], 7, settings.year_end)
    if found is not None:
        mean, sd = (each[now.columns].tail(len(now)).to_numpy() for each in found)
        return Lateness(mean, sd, 7)
    alike = lateness_of(settings.own_late, now.iloc[:, :0], 7)
    mean, sd = (np.outer(each, np.ones(now.shape[1])) for each in (alike.mean, alike.sd))
    return Lateness(mean, sd, 7, alike.is_unknown)
