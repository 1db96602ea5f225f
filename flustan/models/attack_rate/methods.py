"""Which methods the tables allow, and the analyses that a run is made of."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.models.attack_rate.sera import UNLINKED
from flustan.models.attack_rate.settings import AttackRateSettings, Method, Pooling
from flustan.models.interface import Tables
from flustan.report.wording import listed
from flustan.tables.columns.bands import bands_of

SOURCES = ("pairs", "surveys", "questionnaire", "gp", "lab")  # in the order that Stan numbers them
_NEEDS = {
    "paired": ("pairs",),
    "cross-sectional": ("surveys",),
    "gp": ("questionnaire", "gp"),
    "lab": ("questionnaire", "gp", "lab"),
}


@dataclass(frozen=True)
class Analysis:
    """One posterior."""

    method: Method
    uses: tuple[str, ...]
    ages: Pooling
    aged: tuple[str, ...]  # those of `uses` that it takes by age

    @property
    def scores_reports(self) -> bool:
        """Whether each doctors' report is negative binomial. The lab method only adds them up."""
        return "gp" in self.uses and self.method != "lab"


def tables_used(method: Method, settings: AttackRateSettings, tables: Tables) -> tuple[str, ...]:
    if method != "joint":
        return _NEEDS[method]
    left_out = set()
    if "surveys" in tables and "pairs" in tables:
        left_out |= {"surveys"} if settings.same_cohort or UNLINKED in tables["surveys"] else set()
    if not {"questionnaire", "gp"} <= set(tables):
        left_out |= {"gp", "lab"}
    return tuple(role for role in SOURCES if role in tables and role not in left_out)


def cohort_is_new(settings: AttackRateSettings, tables: Collection[str]) -> bool:
    """Whether the questionnaire's seroconversions add to what the pairs say."""
    return not (settings.same_cohort and "pairs" in tables)


def side_check(settings: AttackRateSettings, tables: Tables) -> Method | None:
    """The cross-sectional method, if it only sees again, unlinked, sera that `paired` has fitted.

    It comes unasked with any table of paired titres, so it may not worsen their verdict.
    """
    both = {"paired", "cross-sectional"} <= set(settings.method)
    return "cross-sectional" if both and UNLINKED in tables["surveys"] else None


def obstacle(method: Method, settings: AttackRateSettings, tables: Tables) -> str:
    """Why the tables do not allow this method. Empty if they do."""
    uses = tables_used(method, settings, tables)
    if method == "joint":
        sources = set(uses) - {"lab"} - (set() if cohort_is_new(settings, uses) else {SOURCES[2]})
        if len(sources) > 1:
            return ""
        others = [role for role in ("surveys", "questionnaire") if role in tables]
        shared = any(UNLINKED not in tables[role] for role in others) and "pairs" in tables
        return (
            "The joint method needs two independent sources of these: pairs, surveys, a "
            "questionnaire, and doctors' reports (gp, with a questionnaire). "
            + (
                f"Here the {listed(others)} and the pairs are taken to be of the same people; if "
                "they are not, give --no-same-cohort."
                if shared
                else "Add one."
            )
        )
    if not (missing := [role for role in uses if role not in tables]):
        return ""
    return (
        f"The {method} method needs the {listed(missing)} table{'s' * (len(missing) > 1)}"
        f"{', or pairs with their titres' * (method == 'cross-sectional')}. "
        f"Give {listed([f'--{role} FILE' for role in missing])}, or name the file under [tables] "
        "in a study file."
    )


def age_labels(tables: Tables) -> list[str]:
    """The groups of the tables of observations, youngest first."""
    labels = {age for role in SOURCES if role in tables for age in tables[role].get("age", ())}
    return [band.label for band in sorted(bands_of(labels))]


def _analysis_of(method: Method, settings: AttackRateSettings, tables: Tables) -> Analysis:
    uses = tables_used(method, settings, tables)
    aged = {
        role: tables[role]
        for role in uses
        if "age" in tables[role] and (role != "gp" or "populations" in tables)
    }
    if settings.ages == "pooled" or len(age_labels(aged)) < 2:
        return Analysis(method, uses, "pooled", ())
    return Analysis(method, uses, settings.ages or "hierarchical", tuple(aged))


def analyses(settings: AttackRateSettings, tables: Tables) -> list[Analysis]:
    return [_analysis_of(method, settings, tables) for method in settings.method]


def with_twins(plan: list[Analysis]) -> list[Analysis]:
    """As Stan has them. Separate ages give no overall estimate, so a pooled twin supplies `p`."""
    return plan + [replace(a, ages="pooled", aged=()) for a in plan if a.ages == "separate"]


def ages_of(table: pd.DataFrame) -> list[str]:
    return list(table.get("age", ["all"] * len(table)))


def ages_seen(analysis: Analysis, tables: Tables) -> list[str]:
    return age_labels({role: tables[role] for role in analysis.aged})


def by_label(table: pd.DataFrame, column: str, labels: list[str]) -> NDArray[np.float64]:
    ages, values = table["age"].to_numpy(), table[column].to_numpy(float)
    return np.array([values[ages == label].sum() for label in labels])


def age_weights(analysis: Analysis, tables: Tables) -> pd.Series:
    """The mix of ages that `p` is for: that of the sera, or else that of the population."""
    labels = age_labels(tables)
    people = np.zeros(len(labels))
    if "pairs" in analysis.aged:
        people += by_label(tables["pairs"], "n", labels)
    if "surveys" in analysis.aged:
        people += by_label(tables["surveys"].query("round == 'post'"), "n", labels)
    if not people.any():
        people = by_label(tables["populations"], "population", labels)
    return pd.Series(people / people.sum(), labels)


def mean_of_ages(analysis: Analysis, tables: Tables, values: Any) -> Any:
    """Of the `p_age` in `values`, one set or a table of draws, at the mix of ages of `p`."""
    weights, method = age_weights(analysis, tables), analysis.method
    ages = ages_seen(analysis, tables)
    return sum(weights[age] * values[f"p_age[{method},{age}]"] for age in ages)


def people_by_age(settings: AttackRateSettings, tables: Tables) -> pd.Series:
    people = tables["populations"].set_index("age")["population"].astype(float)
    return people / people.sum() * (settings.population or 1)


def survey_rounds(surveys: pd.DataFrame) -> pd.DataFrame:
    """A row for each age, with `n_pre, n_post, positive_pre, positive_post`."""
    labels = age_labels({"surveys": surveys}) or ["all"]
    rows = surveys if "age" in surveys else surveys.assign(age="all")
    return pd.DataFrame(
        {
            f"{column}_{name}": by_label(rows[rows["round"] == name], column, labels)
            for column in ("n", "positive")
            for name in ("pre", "post")
        },
        labels,
    )


def high_before_labels(analysis: Analysis, tables: Tables) -> list[str]:
    """For each row of `survey_rounds`. Older people more often start with a high titre."""
    by_age = "surveys" in analysis.aged
    ages = survey_rounds(tables["surveys"]).index
    return [f"{analysis.method},{age}" if by_age else analysis.method for age in ages]
