"""Numbers in words: two or three significant digits, with their interval."""

import datetime
import math
from collections.abc import Callable, Mapping

import pandas as pd


def number(value: float | None) -> str:
    """Three significant digits, or two below 1."""
    if value is None or not math.isfinite(value):
        return ""
    if value == 0 or (value == round(value) and abs(value) < 1000):
        return f"{value:z.0f}"
    digits = 3 if abs(value) >= 0.995 else 2
    rounded = float(f"{value:.{digits}g}")
    if not 1e-4 <= abs(rounded) < 1e12:
        return f"{rounded:.2g}"
    return f"{rounded:,.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"


def percent(share: float) -> str:
    """Never rounds to 0% or 100% what is neither."""
    if 0.995 <= share < 1:
        return f"{min(100 * share, 99.9):.1f}%"
    if 0.00995 <= abs(share) < 0.0995:
        return f"{100 * share:.1f}%"
    return f"{100 * share:,.0f}%" if abs(share) >= 0.0995 else f"{number(100 * share)}%"


def bounded(share: float) -> str:
    """A chance that draws cannot tell from certainty more finely."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else percent(share)


def chance(share: float, runs: int) -> str:
    """A share of simulated runs, with what so many runs can tell of it."""
    if share in (0, 1):
        bound = percent(1 - 0.05 ** (1 / runs))  # one-sided 95%
        rest = f"so under {bound}" if share == 0 else f"so within {bound} of certain"
        return f"{'none' if share == 0 else 'all'} of the runs, {rest}"
    return f"{percent(share)} (standard error {percent(math.sqrt(share * (1 - share) / runs))})"


def estimate(
    summary: pd.DataFrame, variable: str, form: Callable[[float], str] = number, unit: str = ""
) -> str:
    """`2.55 days (95% interval 2.04 to 3.41)`, or `2 days (fixed)`."""
    row = summary.set_index("variable").loc[variable]
    middle = f"{form(row['median'])} {unit}".strip()
    if row["sd"] == 0:
        return f"{middle} (fixed)"
    return f"{middle} (95% interval {form(row['q2.5'])} to {form(row['q97.5'])})"


def lowest_and_highest(summary: pd.DataFrame, variables: Mapping[str, str]) -> tuple[str, str]:
    """The labels, among the keys of `variables`, of those with the lowest and highest median."""
    medians = summary.set_index("variable")["median"][list(variables.values())]
    return list(variables)[medians.argmin()], list(variables)[medians.argmax()]


def per_hundred(share: float) -> str:
    return percent(share).rstrip("%")


def date_in_words(date: datetime.date) -> str:
    return f"{date.day} {date:%B %Y}"


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
