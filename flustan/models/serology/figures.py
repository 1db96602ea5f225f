"""The figures of a serology fit."""

import numpy as np
import pandas as pd
import plotnine as p9
from scipy.special import betaincinv

from flustan.models.serology.equations import protection
from flustan.models.serology.predictions import level_labels, seropositive_by_round
from flustan.models.serology.survey import Survey
from flustan.report.theme import BLUE, INK, bands, curve_plot, in_order, percents, time_axis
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
        p9.ggplot(rows, p9.aes("titre"))
        + p9.geom_linerange(p9.aes(ymin="q2.5", ymax="q97.5"), color=BLUE, alpha=0.25, size=3)
        + p9.geom_linerange(p9.aes(ymin="q25", ymax="q75"), color=BLUE, alpha=0.5, size=3)
        + p9.geom_point(p9.aes(y="observed"), color=INK, size=1.2)
        + p9.facet_grid("age", "round")
        + p9.scale_y_sqrt(breaks=_SHARES, labels=percents, limits=(0, 1))
        + p9.labs(x="Titre", y="Share of sera (square-root scale)")
        + p9.theme(axis_text_x=p9.element_text(rotation=90), axis_text=p9.element_text(size=8))
    )


def seroprevalence_plot(fit: Fit, survey: Survey, columns: int) -> p9.ggplot:
    rows = curve(fit, "seroprevalence").assign(observed=np.nan)
    rows = rows[rows["group"].isin(survey.ages)]
    seen = seropositive_by_round(survey)
    positive, negative = seen["positive"], seen["count"] - seen["positive"]
    low, high = (betaincinv(positive + 0.5, negative + 0.5, p) for p in (0.025, 0.975))
    share = positive / seen["count"]
    seen = seen.assign(
        group=pd.Categorical(seen["age"], survey.ages),
        day=survey.days(seen["elapsed"]),
        date=survey.dates(seen["elapsed"]),
        share=share,
        low=np.minimum(low, share),
        high=np.maximum(high, share),
    )
    plot = curve_plot(rows, "Seropositive", "group", columns)
    if len(seen):
        ranges = p9.aes(y="share", ymin="low", ymax="high")
        plot += p9.geom_pointrange(ranges, data=seen, color=INK, size=0.4)
    return plot + p9.facet_wrap("group", ncol=columns) + p9.scale_y_continuous(labels=percents)


def heat_map(fit: Fit, survey: Survey, columns: int) -> p9.ggplot:
    labels = level_labels(survey.n_levels)
    rows = pd.concat(
        curve(fit, f"titre[{titre}]").assign(level=level) for level, titre in enumerate(labels)
    )
    time, scale = time_axis(rows, 3 if columns > 1 else 6)
    # Each tile runs to the next day that has one.
    rows["until"] = rows.groupby(["group", "level"])[time].shift(-1).fillna(rows[time].max())
    rows = rows.assign(group=in_order(rows["group"]), share=rows["median"].clip(0.001, 1))
    tiles = p9.aes(xmin=time, xmax="until", ymin="level - 0.5", ymax="level + 0.5", fill="share")
    return (
        p9.ggplot(rows)
        + p9.geom_rect(tiles, size=0)
        + p9.facet_wrap("group", ncol=columns)
        + scale
        + p9.scale_y_continuous(breaks=list(range(len(labels))), labels=labels, expand=(0, 0))
        + p9.scale_fill_cmap(
            "viridis",
            trans="log10",
            limits=(0.001, 1),
            breaks=[0.001, 0.01, 0.1, 1],
            labels=percents,
        )
        + p9.labs(y="Titre", fill="")
        + p9.theme(legend_position="right", axis_text_y=p9.element_text(size=7))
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
        p9.ggplot(rows.assign(group=in_order(rows["group"])), p9.aes("level"))
        + bands()
        + p9.facet_wrap("group", ncol=columns)
        + p9.scale_x_continuous(breaks=list(levels), labels=level_labels(survey.n_levels))
        + p9.scale_y_continuous(labels=percents, limits=(0, 1))
        + p9.labs(x="Titre", y="Protection")
        + p9.theme(axis_text_x=p9.element_text(rotation=90, size=8))
    )


def Rt_plot(fit: Fit) -> p9.ggplot:
    threshold = p9.geom_hline(yintercept=1, linetype="dashed", color=INK)
    return curve_plot(curve(fit, "Rt"), "Rt") + threshold


def by_age_plot(fit: Fit, name: str, unit: str, columns: int) -> p9.ggplot:
    return curve_plot(curve(fit, name), unit, "group", columns)
