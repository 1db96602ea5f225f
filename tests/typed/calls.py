"""Calls for a type checker to judge. It must refuse just those that are marked.

`pyright tests/typed/calls.py` agrees with mypy, given pandas-stubs.
"""

# pyright: reportUnnecessaryTypeIgnoreComment=error

import datetime
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, assert_type

import numpy as np
import pandas as pd

import flustan
from flustan import Result, Run, calibrate, check, fit, forecast, simulate

DAY = datetime.date(2009, 12, 23)


def every_way_to_write_a_value(table: pd.DataFrame, run: Run, pool: Executor) -> None:
    fit("outbreak", table, population=284, waning=True, fix={"seeds": 2}, prior={"R0": "gamma"})
    fit("outbreak", Path("a.csv"), population=6e7, start=DAY, end="2010-01-06", study="a.toml")
    fit("outbreak", "a.csv", start=0, completeness="310/365", waning=None, seed=np.int64(1))
    fit("outbreak", "a.csv", chains=2, solver="rk45", jobs=1, title="An island", where={"id": 6})
    fit("attack-rate", table, method="gp", doctor_share="1/2486", gp=table, ages="pooled")
    fit("attack-rate", "a.csv", method=["gp", "lab"], lab=Path("lab.csv"), missing=9999)
    fit("sentinel", "a.csv", swabs=table, ages="ages.csv", season=("2016-17", "2017-18"))
    fit("sentinel", "a.csv", holidays="12-23..01-06", covered={"0-14": 40_000}, start="2009-W42")
    fit("sentinel", "a.csv", holidays=[(DAY, "2010-01-06")], covered=1e5, seeded=[DAY])
    fit("serology", "a.csv", start=DAY, country="IT", initial_titres="10,20", variant="sir")
    fit("serology", "a.csv", initial_titres=[10, 20], column={"titre": "HI"})
    check("outbreak", table, cumulative=False, date_order="dmy", study=None)
    calibrate("serology", "a.toml", fits=20, executor=pool, fix={"boost": 5.0}, draws=100)
    simulate("outbreak", run, runs=10, method="exact", set={"R0": 2}, executor=pool)
    simulate("conditioned", flustan.load("island"), at="median", jobs=None)
    simulate("world", scenario="world-2009", states=False)
    simulate("world", scenario=[Path("a.toml"), {"name": "nothing"}])
    simulate("data", run="island", model="sentinel", like="a.csv")
    forecast(run, horizon=2, quantile=0.5, reference_date=DAY, hub="tasks.json")
    forecast([run, "visits"], hub="tasks.json", target=["ILI incidence", "ARI incidence"])
    forecast(flustan.load("island"), quantile=[0.1, 0.9], reference_date="2009-12-23")
    flustan.compare(run, flustan.load("island"), "another")


def what_is_returned(model: str, by: str | None, pool: Executor) -> None:
    assert_type(fit("outbreak", "a.csv"), Run)
    assert_type(fit("sentinel", "a.csv", by=None), Run)
    assert_type(fit("serology", "a.csv", by="town", out="towns", executor=pool), Result)
    assert_type(fit("outbreak", "a.csv", by=by), Run | Result)
    assert_type(fit(model, "a.csv", population=284, waning=True), Run)
    assert_type(fit(model, "a.csv", by="town"), Result)
    assert_type(simulate("world"), Result)


def names_and_settings_in_variables(name: str, anything: dict[str, Any]) -> None:
    mixed, numbers = {"chains": 2, "solver": "rk45"}, {"seed": 1}
    fit("outbreak", "a.csv", **anything)
    fit("outbreak", "a.csv", population=284, **mixed)
    fit(name, "a.csv", by="town", **numbers)
    check(name, "a.csv", country="IT")
    check("sentinel", "a.csv", **mixed)
    calibrate(name, "a.csv", fits=20)
    calibrate(name, "a.csv", **mixed)
    simulate(name, runs=10)
    simulate("world", **numbers)
    forecast("island", **numbers)
    for model in ("outbreak", "sentinel"):
        fit(model, "a.csv", population=284)


def misspelt_settings() -> None:
    fit("outbreak", "a.csv", populaton=284)  # type: ignore
    fit("serology", "a.csv", by="town", chain=2)  # type: ignore
    check("sentinel", "a.csv", swab="b.csv")  # type: ignore
    calibrate("attack-rate", "a.csv", fit=20)  # type: ignore
    simulate("world", scenarios="world-2009")  # type: ignore
    forecast("island", horizons=2)  # type: ignore


def settings_of_something_else() -> None:
    fit("sentinel", "a.csv", waning=True)  # type: ignore
    fit("outbreak", "a.csv", swabs="b.csv")  # type: ignore
    fit("outbreak", "a.csv", out="island")  # type: ignore
    fit("outbreak", "a.csv", fits=20)  # type: ignore
    check("outbreak", "a.csv", subtype="A")  # type: ignore
    calibrate("outbreak", "a.csv", by="town")  # type: ignore
    simulate("outbreak", particles=100)  # type: ignore


def wrong_values() -> None:
    fit("outbreak", "a.csv", population="many")  # type: ignore
    fit("outbreak", "a.csv", draws=0.5)  # type: ignore
    fit("outbreak", "a.csv", observe="births")  # type: ignore
    fit("outbreak", "a.csv", fix=["seeds"])  # type: ignore
    fit("serology", "a.csv", variant="immunity")  # type: ignore
    fit("attack-rate", "a.csv", method=["gp", "labs"])  # type: ignore
    simulate("conditioned", at=0.5)  # type: ignore
    forecast("island", horizon="a month")  # type: ignore
