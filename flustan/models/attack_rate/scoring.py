"""What LOO, DIC and BIC refer to, in a run that holds several posteriors.

They are those of one method: the first in `_PREFERRED` that was fitted. The sera's own methods
keep their pointwise log-likelihood too, so that `compare` can fall back on a table that two runs
share. An observation is one person's result, one swab or one report. The questionnaire of the gp
and lab methods is not a distribution for the data, so it is not scored.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flustan.choices.parameters import priors_by_element
from flustan.models.attack_rate.consultations import reports_of, swabs_by_week
from flustan.models.attack_rate.methods import (
    Analysis,
    ages_of,
    ages_seen,
    analyses,
    cohort_is_new,
    survey_rounds,
)
from flustan.models.interface import Design
from flustan.models.solving import Array
from flustan.results.estimates import pointwise

_PREFERRED = ("joint", "paired", "cross-sectional", "gp", "lab")


def scored(plan: Sequence[Analysis]) -> list[Analysis]:
    first, *rest = sorted(plan, key=lambda each: _PREFERRED.index(each.method))
    return [first, *(each for each in rest if "gp" not in each.uses)]


def yes_and_no(yes: Any, n: Any) -> Array:
    return np.concatenate([yes, np.subtract(n, yes)]).astype(float)


def observations(design: Design, analysis: Analysis) -> pd.DataFrame:
    """A `label` for each of the analysis's terms in log_lik, and the `count` it stands for."""
    tables = design.tables
    labels: list[str] = []
    counts: list[float] = []

    def trials(name: str, rows: Any, yes: Any, n: Any) -> None:
        labels.extend(f"{name} {row}: {answer}" for answer in ("yes", "no") for row in rows)
        counts.extend(yes_and_no(yes, n))

    if "pairs" in analysis.uses:
        pairs = tables["pairs"]
        trials("seroconverted", ages_of(pairs), pairs["seroconverted"], pairs["n"])
    if "surveys" in analysis.uses:
        rounds = survey_rounds(tables["surveys"])
        for name in ("pre", "post"):
            trials(f"high {name}", rounds.index, rounds[f"positive_{name}"], rounds[f"n_{name}"])
    if "questionnaire" in analysis.uses and analysis.method == "joint":
        n, converted, consulted, both = tables["questionnaire"].iloc[0]
        link = "and" if cohort_is_new(design.settings, tables) else "given"
        labels += [
            f"{a}consulted {link} {b}seroconverted" for b in ("", "not ") for a in ("", "not ")
        ]
        counts += [both, converted - both, consulted - both, n - converted - consulted + both]
    if analysis.scores_reports:
        reports = reports_of(tables["gp"], "gp" in analysis.aged)
        for date, doctors, row in zip(
            reports.periods[reports.seen], reports.doctors, reports.ili, strict=True
        ):
            labels += [
                f"ili {date:%Y-%m-%d} {age}: {ili:.0f} from {doctors:.0f} doctors"
                for age, ili in zip(reports.groups, row, strict=True)
            ]
        counts += [1] * reports.ili.size
    if "lab" in analysis.uses:
        weeks = swabs_by_week(tables["gp"], tables["lab"])
        trials("swab positive", weeks.index.date, weeks["positive"], weeks["tested"])
    return pd.DataFrame({"label": labels, "count": np.array(counts, float)})


def log_likelihoods(design: Design, log_lik: Array) -> list[xr.DataArray]:
    plan = analyses(design.settings, design.tables)
    arrays, start = {}, 0
    for each in (each for each in plan if each in scored(plan)):
        rows = observations(design, each)
        own, seen = log_lik[..., start : start + len(rows)], rows["count"].to_numpy() > 0
        start += len(rows)
        name, rows = each.method.replace("-", "_"), rows[seen]
        arrays[each] = pointwise(name, own[..., seen], rows, list(rows["label"]), rows["count"])
    return [arrays[each] for each in scored(plan)]


def further_parameters(design: Design) -> int:
    """From the run's free parameters to those in the likelihood of the method that is scored."""
    first = scored(analyses(design.settings, design.tables))[0]
    free = [key for key, prior in priors_by_element(design.parameters).items() if prior.is_free]
    # A spread belongs to the effects' prior, and p to the twin of separate ages.
    outside = {"age_sd", "week_sd", *["p"] * (first.ages == "separate")}
    if first.method in ("gp", "lab"):
        outside |= {"sensitivity", "p1", "p2", *["p", "p_age"] * (first.method == "lab")}
    names_and_methods = (key.rstrip("]").replace("[", ",").split(",")[:2] for key in free)
    count = sum(
        method == first.method and name not in outside for name, method in names_and_methods
    )
    if first.ages == "hierarchical" and first.method != "lab":
        count += len(ages_seen(first, design.tables)) - 1
    if "lab" in first.uses:
        count += len(design.tables["lab"]) - 1
    return max(count, min(len(free), 1)) - len(free)
