"""How the backtests score a forecast, and the baseline that it must beat."""

from typing import Any

import numpy as np
import pandas as pd

from flustan.results.hubverse import FLUSIGHT_LEVELS

LEVELS = np.array(FLUSIGHT_LEVELS)


def quantiles_of(result: Any) -> pd.DataFrame:
    """A row for each horizon, and a column for each level."""
    index = ["horizon", "target_end_date"]
    rows = result.forecast.pivot(index=index, columns="output_type_id", values="value")
    return rows.droplevel("horizon")


def last_value(history: pd.Series, horizon: int, rng: np.random.Generator) -> np.ndarray:
    """As FluSight's baseline: a random walk whose steps are the past ones, with either sign."""
    seen = history.dropna().to_numpy()
    steps = rng.choice(np.concatenate([np.diff(seen), -np.diff(seen)]), (10_000, horizon))
    return np.quantile((seen[-1] + steps.cumsum(axis=1)).clip(0), LEVELS, axis=0).T


def scores(quantiles: np.ndarray, actual: float) -> dict[str, float]:
    """The weighted interval score is twice the mean pinball loss (Bracher et al. 2021)."""
    at = dict(zip(FLUSIGHT_LEVELS, quantiles, strict=True))
    return {
        "wis": 2 * np.mean(((actual < quantiles) - LEVELS) * (quantiles - actual)),
        "in_50": at[0.25] <= actual <= at[0.75],
        "in_95": at[0.025] <= actual <= at[0.975],
    }


def warned(result: Any) -> bool:
    return any(finding.code == "peak_from_prior" for finding in result.findings)


def summary(rows: pd.DataFrame) -> str:
    """`rows` has `origin`, `verdict`, `warned`, `method` and `ahead`, beside the scores."""
    verdicts = rows.drop_duplicates("origin")["verdict"].value_counts().to_dict()
    tables = (_means(rows, by).round(2).to_string() for by in ("ahead", "warned"))
    return "\n".join([f"the fits' verdicts: {verdicts}", *tables, ""])


def _means(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    groups = rows.groupby(["method", by])
    table = groups[["wis", "in_50", "in_95"]].mean()
    return table.assign(
        against_last_value=table["wis"] / table["wis"]["last value"],
        forecasts=groups["origin"].nunique(),
    )
