"""Advice that several models give."""

import pandas as pd

from flustan.messages.findings import Finding
from flustan.tables.counts.picking import LONGEST_EPIDEMIC


def to_seasonal(name: str, held: pd.Timedelta | None) -> list[Finding]:
    """For a model of one epidemic, given a table whose dates span `held`."""
    finding = Finding(
        "note",
        "several_seasons",
        f"{name} holds several seasons. This model projects one epidemic's curve, and a forecast "
        "that learns from the earlier ones knows better when it will turn.",
        "To forecast, use `flustan fit seasonal`.",
    )
    return [finding] if held and held > LONGEST_EPIDEMIC else []
