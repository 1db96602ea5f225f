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
    return flustan.fit(
        "sentinel", simulation.save(folder, report=False) / "study.toml", seed=1, **options
    )


def typed(pair):
    """H3N2 gives way to B, beside a little H1N1. A fifth of H3N2 was not subtyped."""
    ili, swabs = pair
    b = (swabs["positive"] * np.linspace(0.1, 0.7, len(swabs))).round()
    h1 = ((swabs["positive"] - b) / 5).round()
    vague = ((swabs["positive"] - b - h1) / 5).round()
    kinds = {"H1N1": h1, "H3N2": swabs["positive"] - b - h1 - vague, "B": b, "A unsubtyped": vague}
    return ili, swabs.assign(**{name: each.astype(int) for name, each in kinds.items()})


def regions(**options):
    """ILI, swabs and ages. The South is small and old, and has no H1N1."""
    each = [typed(tables(**options, region=name)) for name in ("North", "South")]
    each[1][1]["H3N2"] += each[1][1]["H1N1"]
    each[1][1]["H1N1"] = 0
    people = {"population": [2_000_000, 6_000_000, 100_000, 900_000], "age": AGES * 2}
    ages = pd.DataFrame({"region": ["North", "North", "South", "South"], **people})
    return *(pd.concat(parts, ignore_index=True) for parts in zip(*each, strict=True)), ages
