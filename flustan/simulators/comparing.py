"""Scenarios set side by side: rows of comparison.csv, and the words for them."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd

from flustan.report.wording import number, percent
from flustan.results.summaries import QUANTILES


def summarised(scenario: str, measures: Mapping[str, pd.Series]) -> Iterator[dict[str, Any]]:
    """A row of comparison.csv for each measure that has a value in some run."""
    for measure, by_run in measures.items():
        if len(values := by_run.dropna().astype(float)):
            row = {"scenario": scenario, "measure": measure, "runs": len(values)}
            quantiles = {name: values.quantile(share) for name, share in QUANTILES.items()}
            yield row | {"mean": values.mean(), "se": values.sem(), **quantiles}


def share_averted(own: pd.Series, first: pd.Series) -> pd.Series:
    return 1 - own / first.where(first > 0)


def is_unclear(fewer: pd.Series) -> bool:
    """Whether the mean of these differences could well be 0."""
    return bool(len(fewer) > 1 and abs(fewer.mean()) <= 2 * fewer.sem())


def large(value: float) -> str:
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(value) >= 0.9995 * size:
            return f"{number(value / size)} {word}"
    return number(round(value))


def whole(value: float) -> str:
    return f"{value:z,.0f}"


def signed_percent(share: float) -> str:
    return ("-" if share < 0 else "") + percent(abs(share))


def spread(values: pd.Series, form: Callable[[float], str], unit: str = "") -> str:
    """`212 million infections (95% of runs: 201 million to 220 million)`."""
    low, middle, high = map(form, values.astype(float).quantile([0.025, 0.5, 0.975]))
    if middle == "1":
        unit = re.sub(r"s\b", "", unit, count=1).replace("people", "person")
    opening = f"{middle} {unit}".strip()
    return opening if low == high else f"{opening} (95% of runs: {low} to {high})"


def averts(fewer: pd.Series, what: str) -> str:
    sign, verb = (1, "averts") if fewer.median() >= 0 else (-1, "adds")
    return f"{verb} {spread(sign * fewer, large, what)}"
