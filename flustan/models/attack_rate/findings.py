"""What can go wrong with this model in particular."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from flustan.choices.parameters import priors_by_element
from flustan.messages.findings import Finding
from flustan.models.attack_rate.consultations import reports_of, swabs_by_week
from flustan.models.attack_rate.methods import (
    analyses,
    cohort_is_new,
    mean_of_ages,
    side_check,
    survey_rounds,
)
from flustan.models.attack_rate.predictions import name_of
from flustan.models.attack_rate.simple import simple_estimate
from flustan.models.interface import Design
from flustan.report.wording import listed, percent
from flustan.results.records import Fit

_DIFFER, _CONFLICT = 0.05, 0.01  # two-sided tail probabilities
_MOST_FILLED = 0.2  # share of the consultations
_FEWEST_BOTH = 5
_SOURCES = {
    "seroconverted": "seroconversions in the pairs",
    "high_post": "high titres after the wave",
    "cohort_seroconverted": "seroconversions in the questionnaire",
    "consulted_seroconverted": "consultations among those who seroconverted",
    "consulted_others": "consultations among those who did not seroconvert",
    "ili": "ILI in the doctors' reports",
    "positive": "positive swabs",
}


def findings(design: Design, fit: Fit) -> list[Finding]:
    aside = side_check(design.settings, design.tables)
    return [
        *_between_methods(design, fit),
        *_within_joint(fit),
        *_about_pairs(design, fit),
        *(replace(each, level="note") if aside else each for each in _about_surveys(design, fit)),
        *_about_separate_ages(design, fit),
        *_about_questionnaire(design),
        *_about_reports(design),
    ]


def side_checks(design: Design) -> set[str]:
    if not (method := side_check(design.settings, design.tables)):
        return set()
    own = {key for key in priors_by_element(design.parameters) if f"[{method}" in key}
    return own | {name_of(method, counted) for counted in ("high_pre", "high_post")}


def overall(fit: Fit, method: str) -> pd.Series:
    """Draws for the population's own mix of ages, where that is known."""
    return fit.draws.get(f"p_weighted[{method}]", fit.draws[f"p[{method}]"])


def differences(design: Design, fit: Fit) -> pd.DataFrame:
    """For two single methods: the chance that the first is higher, and the two-sided `tail`."""
    rows = []
    for one, other in combinations([m for m in design.settings.method if m != "joint"], 2):
        gap = overall(fit, one) - overall(fit, other)
        if gap.std() > 0:
            higher = float((gap > 0).mean())
            low, middle, high = gap.quantile([0.025, 0.5, 0.975])
            rows.append((one, other, middle, low, high, higher, 2 * min(higher, 1 - higher)))
    return pd.DataFrame(rows, columns=["one", "other", "median", "low", "high", "higher", "tail"])


def disagreeing(design: Design, fit: Fit) -> list[str]:
    return [
        f"{row.one} is {'above' if row.higher > 0.5 else 'below'} {row.other}"
        for row in differences(design, fit).itertuples()
        if row.tail < _DIFFER
    ]


def _between_methods(design: Design, fit: Fit) -> Iterator[Finding]:
    if pairs := disagreeing(design, fit):
        gaps, aside = differences(design, fit), side_check(design.settings, design.tables)
        conflicts = (gaps["tail"] < _CONFLICT) & (gaps["one"] != aside) & (gaps["other"] != aside)
        joint = ", and the joint estimate then rests on it" * ("joint" in design.settings.method)
        yield Finding(
            "caution" if conflicts.any() else "note",
            "methods_disagree",
            f"The methods differ by more than chance explains: {listed(pairs)}. An assumption of "
            f"one of them may fail here{joint}.",
            "Check each method's assumptions on the page, and report the estimates side by side.",
        )


def _within_joint(fit: Fit) -> Iterator[Finding]:
    misses = []
    for counted, words in _SOURCES.items():
        if (name := name_of("joint", counted)) in fit.posterior["observed_data"]:
            seen = float(fit.posterior["observed_data"][name].sum())
            totals = fit.posterior["posterior_predictive"][name].to_numpy().sum(axis=-1)
            # The same data made the fit, which makes this tail too large rather than too small.
            if 2 * min((totals >= seen).mean(), (totals <= seen).mean()) < 2 * _CONFLICT:
                misses.append(f"{np.median(totals):,.0f} {words}, where there were {seen:,.0f}")
    if misses:
        yield Finding(
            "caution",
            "sources_conflict",
            f"The sources conflict: the joint fit expects about {'; and '.join(misses)}. Its "
            "estimate is a compromise, with too narrow an interval.",
            "Report the single methods instead, and check that all tables cover the same people "
            "and period.",
        )


def _about_pairs(design: Design, fit: Fit) -> Iterator[Finding]:
    if (pairs := design.tables.get("pairs")) is None:
        return
    n, converted = pairs["n"].sum(), pairs["seroconverted"].sum()
    method = "paired" if "paired" in design.settings.method else "joint"
    if converted == 0:
        yield Finding(
            "caution",
            "none_seroconverted",
            f"None of the {n:,} people seroconverted, so the pairs give only an upper limit: "
            f"p[{method}] is below {percent(fit.draws[f'p[{method}]'].quantile(0.95))}, with a "
            "probability of 95%.",
            "Report that limit, not the median. Check that the later sera follow the wave, and "
            "that the columns are not swapped.",
        )
    elif converted == n or (method == "paired" and simple_estimate(design, method) > 1):
        yield Finding(
            "caution",
            "all_seroconverted" if converted == n else "above_sensitivity",
            f"{converted:,} of the {n:,} people seroconverted: as many as if everyone had been "
            f"infected, or more. The pairs give only a lower limit: p[{method}] is above "
            f"{percent(fit.draws[f'p[{method}]'].quantile(0.05))}, with a probability of 95%.",
            "Check that the people were not picked for being ill, and were not vaccinated. If the "
            "assay is more sensitive than assumed, say so with --prior for sensitivity.",
        )
    elif design.settings.ages == "pooled" and len(pairs) > 1:
        expected = pairs["n"] * converted / n
        variance = expected * (1 - converted / n)
        chi_square = ((pairs["seroconverted"] - expected) ** 2 / variance).sum()
        if chdtrc(len(pairs) - 1, chi_square) < _CONFLICT:
            yield Finding(
                "note",
                "ages_differ",
                "Seroconversion differs between the age groups by more than chance explains, so "
                "the pooled estimate holds only for the sample's mix of ages.",
                "Fit with --ages hierarchical, and give --populations to weight the ages.",
            )


def _about_surveys(design: Design, fit: Fit) -> Iterator[Finding]:
    if "surveys" not in design.tables:
        return
    totals = survey_rounds(design.tables["surveys"]).sum()
    method = "cross-sectional" if "cross-sectional" in design.settings.method else "joint"
    if totals["n_pre"] == 0:
        yield Finding(
            "caution",
            "no_baseline",
            "The surveys have no round from before the wave, so the share who had a high titre "
            "already comes from its prior alone.",
            "Add a pre round, or give what is known with --prior for high_before.",
        )
        return
    before, after = (totals[f"positive_{name}"] / totals[f"n_{name}"] for name in ("pre", "post"))
    if after <= before:
        yield Finding(
            "caution",
            "no_rise",
            f"High titres were {'no commoner' if after == before else 'rarer'} after the wave "
            f"({percent(after)}) than before it ({percent(before)}), so the surveys show no "
            f"infection and give only an upper limit: p[{method}] is below "
            f"{percent(fit.draws[f'p[{method}]'].quantile(0.95))}, with a probability of 95%.",
            "Report that limit. Check that the rounds are not swapped, and that they sampled alike "
            "people with one assay.",
        )
    elif method != "joint" and simple_estimate(design, method) > 1:
        yield Finding(
            "caution",
            "above_sensitivity",
            f"{percent(after)} had a high titre after the wave: more than if everyone had been "
            "infected. The surveys give only a lower limit.",
            "Check for vaccination, and whether the prior of titre_sensitivity suits this assay.",
        )


def _about_separate_ages(design: Design, fit: Fit) -> Iterator[Finding]:
    """Each age's flat prior pulls it towards a half, and in a total those pulls add up."""
    aside = side_check(design.settings, design.tables)
    for each in analyses(design.settings, design.tables):
        if each.ages != "separate":
            continue
        total = mean_of_ages(each, design.tables, fit.draws)
        pooled = fit.draws[f"p[{each.method}]"]
        if abs(total.median() - pooled.median()) > pooled.std() > 0:
            used = f"p_weighted[{each.method}]" in fit.draws and each.method != aside
            yield Finding(
                "caution" if used else "note",
                "ages_lean_on_priors",
                f"Fitted separately, the ages of the {each.method} method average "
                f"{percent(total.median())}, where the same people together give "
                f"{percent(pooled.median())}. Each small group leans on its own prior, so p_age "
                "and any total made from it are off.",
                "Fit with --ages hierarchical, or gather the ages with --age-groups.",
            )


def _about_questionnaire(design: Design) -> Iterator[Finding]:
    tables = design.tables
    if "questionnaire" not in tables:
        return
    n, converted, _, both = tables["questionnaire"].iloc[0]
    if both < _FEWEST_BOTH and "gp" in tables:
        yield Finding(
            "caution",
            "few_consulted",
            f"Only {both} in the questionnaire both seroconverted and consulted. Estimates from "
            "the doctors' reports divide by the share who consult, so they lean on its prior.",
            "Give p1 a prior from a larger study, or prefer the sera.",
        )
    if "joint" in design.settings.method and not cohort_is_new(design.settings, tables):
        people, among = tables["pairs"][["n", "seroconverted"]].sum()
        if converted > among or n - converted > people - among:
            yield Finding(
                "note",
                "not_one_cohort",
                f"The questionnaire ({converted:,} of {n:,} seroconverted) cannot be drawn wholly "
                f"from the pairs ({among:,} of {people:,}). The joint method takes it to be, and "
                "so leaves its seroconversions out.",
                "If they are other people, give --no-same-cohort.",
            )


def _about_reports(design: Design) -> Iterator[Finding]:
    tables = design.tables
    if "gp" not in tables:
        return
    reports = reports_of(tables["gp"])
    if reports.share_filled > _MOST_FILLED:
        yield Finding(
            "caution",
            "reports_filled",
            f"{percent(reports.share_filled)} of the consultations fall on dates with no report, "
            "and were filled in from their neighbours. The intervals do not allow for that guess.",
            "If surgeries were closed on those dates, give them rows with 0 ILI and the usual "
            "number of doctors.",
        )
    if len(reports.periods) * reports.days > 400:
        yield Finding(
            "caution",
            "reports_too_long",
            f"The doctors' reports span {len(reports.periods) * reports.days:,} days, which is "
            "more than one wave. All of their ILI is counted towards this one.",
            "Keep only the period that the questionnaire asks about.",
        )
    if "lab" in tables:
        weeks = swabs_by_week(tables["gp"], tables["lab"])
        if (unswabbed := weeks["weight"][weeks["tested"] == 0].sum()) > _MOST_FILLED:
            yield Finding(
                "caution",
                "weeks_without_swabs",
                f"{percent(unswabbed)} of the consultations fall in weeks with no swabs, whose "
                "share positive is carried over from the other weeks.",
                "Add the missing weeks, or prefer the gp method.",
            )
    estimates = {
        m: simple_estimate(design, m) for m in design.settings.method if m in ("gp", "lab")
    }
    if above := [method for method, estimate in estimates.items() if estimate > 1]:
        yield Finding(
            "caution",
            "more_than_everyone",
            f"The doctors' reports imply {estimates[above[0]]:.3g} infections a head. The "
            f"{listed(above)} estimate is held below 1 only because it must be.",
            "Check population, and that doctor_share is the share of a single doctor.",
        )
