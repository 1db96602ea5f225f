"""The page of a comparison: the ranking, and the runs' reproduction numbers overlaid."""

import pandas as pd
import plotnine as p9

from flustan.report.content import Figure, Section, Table
from flustan.report.curves import dashed_at_one
from flustan.report.theme import coloured, colours, time_axis, y_axis
from flustan.report.wording import listed
from flustan.results.records import Ensemble

_SCORES = {
    "elpd_loo": "LOO",
    "elpd_diff": "Behind the best",
    "se_diff": "Its standard error",
    "dic": "DIC",
    "bic": "BIC",
}


def comparison_sections(comparison: Ensemble) -> list[Section]:
    table = comparison.tables["comparison"]
    scores = table[list(_SCORES)].assign(elpd_diff=-table["elpd_diff"])
    shown = scores.map("{:z,.1f}".format, na_action="ignore").rename(columns=_SCORES)
    shown.insert(0, "Run", table["run"])
    ranking = Table(
        "Best first. Higher is better for LOO, and lower for DIC and BIC. A run that is scored on "
        "coarser observations than it was fitted to has no BIC.",
        shown.assign(Verdict=table["verdict"]),
    )
    if (curves := comparison.tables.get("Rt")) is None:
        return [Section("Ranking", [ranking])]
    caption = "Each run's Rt: the median, with its 95% interval."
    if lacking := [run for run in table["run"] if run not in set(curves["run"])]:
        caption += f" There is none for {listed(lacking)}."
    overlay = Figure("Rt", caption, lambda: _plot(curves), 1.8 + 2 * curves["group"].nunique())
    return [Section("Ranking", [ranking]), Section("The reproduction number", [overlay])]


def _plot(rows: pd.DataFrame) -> p9.ggplot:
    runs = rows["run"].unique()
    rows = rows.assign(run=pd.Categorical(rows["run"], runs))
    time, scale = time_axis(rows if rows["date"].notna().all() else rows.drop(columns="date"))
    plot = (
        p9.ggplot(rows, p9.aes(time))
        + dashed_at_one()
        + p9.geom_ribbon(p9.aes(ymin="q2.5", ymax="q97.5", fill="run"), alpha=0.2)
        + p9.geom_line(p9.aes(y="median", color="run"), size=0.8)
        + coloured(colours(len(runs)))
        + y_axis()
        + p9.guides(color=p9.guide_legend(ncol=2 if max(map(len, runs)) < 36 else 1))
        + scale
        + p9.labs(y="Rt")
    )
    return plot + p9.facet_wrap("group", ncol=1) if rows["group"].nunique() > 1 else plot
