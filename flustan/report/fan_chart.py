"""A forecast beside the data that it continues."""

import pandas as pd
import plotnine as p9

from flustan.report.theme import GREY, INK, bands, hollow, in_order, plain_numbers, time_axis
from flustan.results.summaries import QUANTILES

_OBSERVATIONS_IN_CLOSE_UP = 3


def close_up(series: pd.DataFrame) -> pd.DataFrame | None:
    """The forecast with only the last few observations, if an earlier peak would flatten it."""
    settled = series[series["median"].isna()].dropna(subset="observed")
    recent = settled.groupby("place", dropna=False)["day"]
    first = recent.transform(lambda days: days.tail(_OBSERVATIONS_IN_CLOSE_UP).min())
    rows = series[(series["day"] >= first.reindex(series.index)) | series["median"].notna()]
    return rows if series["observed"].max() > 4 * rows[["observed", "q97.5"]].max().max() else None


def fan_chart(series: pd.DataFrame, unit: str) -> p9.ggplot:
    """`series` has `place`, `group`, `day`, `date`, `observed` and the quantiles."""
    ages = series["group"].where(series["group"] != "all", "")
    names = (series["place"].fillna("").astype(str) + " " + ages).str.strip()
    rows = series.assign(panel=in_order(names))
    several = names.nunique() > 1
    time, scale = time_axis(rows, 3 if several else 6)
    seen = rows[rows["observed"].notna() & rows["median"].isna()]
    # The fan opens from the last observation, so that a single step ahead can be seen.
    last = seen.groupby("panel").tail(1)
    fan = pd.concat([last.assign(**dict.fromkeys(QUANTILES, last["observed"])), rows])
    plot = (
        p9.ggplot(fan[fan["median"].notna()].reset_index(drop=True), p9.aes(time))
        + bands()
        + p9.geom_line(p9.aes(y="observed"), data=seen, color=GREY, size=0.4)
        + p9.geom_point(p9.aes(y="observed"), data=seen, color=INK, size=1.4)
        + hollow(rows[rows["median"].notna()], 1.8)
        + scale
        + p9.scale_y_continuous(labels=plain_numbers)
        + p9.labs(y=unit)
    )
    return plot + p9.facet_wrap("panel", ncol=2, scales="free_y") if several else plot
