"""The figures of a serology fit."""

import numpy as np
import pandas as pd
import plotnine as p9
from scipy.special import betaincinv

from flustan.models.serology.equations import protection
from flustan.models.serology.predictions import level_labels, seropositive_by_round
from flustan.models.serology.survey import Survey
from flustan.report.curves import panels_in_time
from flustan.report.theme import (
    BLUE,
    INK,
    bands,
    in_order,
    observations,
    percents,
    round_numbers,
    time_axis,
    x_axis,
    y_axis,
)
from flustan.results.records import Fit
from flustan.results.summaries import quantile_columns

_SHARES = [0, 0.02, 0.1, 0.25, 0.5, 1]


def curve(fit: Fit, name: str) -> pd.DataFrame:
    return fit.series[fit.series["series"] == name]


def titres_plot(fit: Fit) -> p9.ggplot:
    observed = fit.posterior["observed_data"]["sera"]
    sizes = observed.sum("titre", skipna=False)
    shares = fit.posterior["posterior_predictive"]["sera"] / sizes
    rows = (observed / sizes).to_dataframe("observed").reset_index()
    rows = rows.assign(**quantile_columns(shares.to_numpy().reshape(-1, len(rows))))
    rows["round"] = rows["round"].str.replace(" to ", " to\n")
    rows = rows.assign(**{str(key): in_order(rows[key]) for key in observed.dims}).dropna()
    return (
        p9.ggplot(rows, p9.aes("titre", group=0))  # or each titre is drawn on its own
        + p9.geom_linerange(p9.aes(ymin="q2.5", ymax="q97.5"), color=BLUE, alpha=0.25, size=3)
        + p9.geom_linerange(p9.aes(ymin="q25", ymax="q75"), color=BLUE, alpha=0.5, size=3)
        + observations(2.1)
        + p9.facet_grid("age", "round")
        + p9.scale_y_sqrt(breaks=_SHARES, labels=percents, limits=(0, 1), minor_breaks=False)
        + p9.labs(x="Titre", y="Share of sera (square-root scale)")
        + p9.theme(axis_text_x=p9.element_text(rotation=90), axis_text=p9.element_text(size=8))
    )


def seroprevalence_plot(fit: Fit, survey: Survey, columns: int) -> p9.ggplot:
    rows = curve(fit, "seroprevalence")
    rows = rows[rows["group"].isin(survey.ages)]
    plot = panels_in_time(rows.assign(panel=rows["group"]), columns, free_y=False)
    seen = seropositive_by_round(survey)
    positive, negative = seen["positive"], seen["count"] - seen["positive"]
    low, high = (betaincinv(positive + 0.5, negative + 0.5, p) for p in (0.025, 0.975))
    share = positive / seen["count"]
    day, date = survey.span.axis(seen["elapsed"].to_numpy())
    seen = seen.assign(
        panel=pd.Categorical(seen["age"], rows["group"].unique()),
        day=day,
        date=date,
        share=share,
        low=np.minimum(low, share),
        high=np.maximum(high, share),
    )
    ranges = p9.aes(y="share", ymin="low", ymax="high")
    points = p9.geom_pointrange(ranges, seen, color=INK, size=0.4) if len(seen) else None
    shares = y_axis(breaks=round_numbers(6), labels=percents)
    return plot + bands() + points + shares + p9.labs(y="Seropositive")


def heat_map(fit: Fit, survey: Survey, columns: int) -> p9.ggplot:
    labels = dict(enumerate(level_labels(survey.n_levels)))
    rows = pd.concat(curve(fit, f"titre[{labels[level]}]").assign(level=level) for level in labels)
    time, _ = time_axis(rows)
    rows = rows.assign(
        panel=rows["group"],
        share=rows["median"].clip(0.001, 1),
        # Each cell runs to the next day that has one.
        until=rows.groupby(["group", "level"])[time].shift(-1).fillna(rows[time].max()),
        low=rows["level"] - 0.5,
        high=rows["level"] + 0.5,
    )
    return (
        panels_in_time(rows, columns, free_y=False)
        + p9.geom_rect(
            p9.aes(xmin=time, xmax="until", ymin="low", ymax="high", fill="share"), size=0
        )
        + p9.scale_fill_cmap("viridis", trans="log10", limits=(0.001, 1), labels=percents)
        + y_axis(breaks=list(labels), labels=list(labels.values()))
        + p9.labs(y="Titre")
        + p9.theme(legend_key_height=9)
    )


def protection_plot(fit: Fit, survey: Survey, columns: int) -> p9.ggplot:
    levels, slope = np.arange(survey.n_levels), fit.draws[["protection_slope"]].to_numpy()
    names = {"all": "tp50"} if "tp50" in fit.draws else {a: f"tp50[{a}]" for a in survey.ages}
    rows = pd.concat(
        pd.DataFrame(
            quantile_columns(protection(levels, fit.draws[[name]].to_numpy(), slope))
        ).assign(level=levels, group=group)
        for group, name in names.items()
    )
    return (
        p9.ggplot(rows.assign(panel=in_order(rows["group"])), p9.aes("level"))
        + bands()
        + x_axis(breaks=list(levels), labels=level_labels(len(levels)))
        + y_axis(labels=percents)
        + p9.facet_wrap("panel", ncol=columns)
        + p9.labs(x="Titre", y="Protection")
        + p9.theme(axis_text_x=p9.element_text(rotation=90))
    )
