"""Small made-up tables, and the example's design."""

import numpy as np
import pandas as pd
from support import DATA, design_for

import flustan

ITALY = DATA / "italy-2009.toml"
AGES = ("0-14", "15+")
TEN_AGES = (*(f"{start}-{start + 4}" for start in range(0, 45, 5)), "45+")


def tables(first="2019-12-01", weeks=14, ages=AGES, swab_ages=("all",), **labels):
    """An epidemic's rough shape, in weeks that end on `first` and after."""
    ends = pd.date_range(first, periods=weeks, freq="7D")
    shape = np.exp(-(((np.arange(weeks) - weeks / 2) / (weeks / 4)) ** 2))
    ili = [
        {"week": end, "age": age, "ili": round(60 + 900 * level / place), "covered": 100_000}
        for end, level in zip(ends, shape, strict=True)
        for place, age in enumerate(ages, start=1)
    ]
    swabs = [
        {"week": end, "age": age, "tested": 200, "positive": round(10 + 130 * level)}
        for end, level in zip(ends, shape, strict=True)
        for age in swab_ages
    ]
    return pd.DataFrame(ili).assign(**labels), pd.DataFrame(swabs).assign(**labels)


def seasons(count=3, **options):
    firsts = pd.date_range("2015-11-29", periods=count, freq="364D")
    each = [tables(day, season=f"{day.year}-{day.year - 1999}", **options) for day in firsts]
    return tuple(pd.concat(parts, ignore_index=True) for parts in zip(*each, strict=True))


def design_of(pair, **settings):
    ili, swabs = pair
    return design_for("sentinel", ili, swabs=swabs, **{"country": "Italy", **settings})


def refit(simulation, folder, **options):
    return flustan.fit("sentinel", simulation.save(folder) / "study.toml", seed=1, **options)
