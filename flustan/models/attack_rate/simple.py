"""The simplified estimates of Lee et al. (2011): ratios of counts, with no uncertainty."""

import numpy as np

from flustan.models.attack_rate.consultations import reports_of, swabs_by_week
from flustan.models.attack_rate.methods import survey_rounds
from flustan.models.attack_rate.parameters import prior_median
from flustan.models.interface import Design


def simple_estimate(design: Design, method: str) -> float:
    """NaN where a count that it divides by is zero. It may lie outside 0 to 1."""
    with np.errstate(all="ignore"):
        estimate = _estimate(design, method)
    return float(estimate) if np.isfinite(estimate) else np.nan


def _estimate(design: Design, method: str) -> float:
    settings, tables = design.settings, design.tables
    if method == "joint":
        return np.nan
    if method == "paired":
        share = tables["pairs"]["seroconverted"].sum() / tables["pairs"]["n"].sum()
        return share / prior_median(design, "sensitivity", method)
    if method == "cross-sectional":
        totals = survey_rounds(tables["surveys"]).sum()
        before, after = (totals[f"positive_{n}"] / totals[f"n_{n}"] for n in ("pre", "post"))
        return (after - before) / (1 - before) / prior_median(design, "titre_sensitivity", method)

    _, converted, consulted, both = tables["questionnaire"].iloc[0].to_numpy(float)
    if method == "gp":
        p2 = both / consulted / prior_median(design, "sensitivity", method)
    else:
        weeks = swabs_by_week(tables["gp"], tables["lab"]).reset_index(drop=True)
        positive = (weeks["positive"] / weeks["tested"]).interpolate(limit_direction="both")
        p2 = weeks["weight"] @ positive / prior_median(design, "pcr_sensitivity", method)
    consultations = reports_of(tables["gp"]).filled.sum() / settings.doctor_share
    return consultations * p2 / (settings.population * both / converted)
