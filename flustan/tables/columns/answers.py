"""Columns of yes and no."""

import pandas as pd

from flustan.tables.table import Table
from flustan.tables.texts import folded

_YES = ("1", "1.0", "yes", "y", "true", "t", "positive", "pos", "+", "detected", "ja", "oui", "si")
_NO = ("0", "0.0", "no", "n", "false", "f", "negative", "neg", "not detected", "nein", "non")


def answers(table: Table, header: str, hint: str = "") -> pd.Series:
    """1, 0, or NaN where there is none."""

    def answer(text: str) -> int:
        if folded(text) not in (*_YES, *_NO):
            raise ValueError(
                f"is not yes or no, as it must be where each row is one person. Correct it{hint}."
            )
        return folded(text) in _YES

    return table.distinct(header).parse(answer, float, required=False)
