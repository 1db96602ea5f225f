"""A world simulation's results in words."""

from collections.abc import Callable, Iterator, Mapping

import pandas as pd

from flustan.report.wording import number, percent

_OUTCOMES = {"admissions": "hospital admissions", "deaths": "deaths"}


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
    opening = f"{middle} {unit}".strip()
    return opening if low == high else f"{opening} (95% of runs: {low} to {high})"


def headlines(tables: Mapping[str, pd.DataFrame], days: int) -> list[str]:
    by_run = tables["runs"].set_index("run")
    (name, first), *others = by_run.groupby("scenario", sort=False)
    cities = tables["arrivals"].query("scenario == @name")
    sentences = list(_course(first, cities, days, f"Simulated scenario {name}"))
    return sentences + [_contrast(str(label), rows, first, len(cities)) for label, rows in others]


def _course(runs: pd.DataFrame, cities: pd.DataFrame, days: int, subject: str) -> Iterator[str]:
    place = cities["city"].iloc[0] if len(cities) == 1 else f"{len(cities):,} cities"
    yield (
        f"{subject}, with an Re of {spread(runs['Re'], number)}: by day {days}, "
        f"{spread(runs['attack_rate'], percent)} of the {large(cities['population'].sum())} "
        f"people in {place} are infected."
    )
    if len(cities) > 1:
        sentence = f"It reaches {spread(runs['cities_infected'], whole)} of the cities"
        if (half := runs["half_reached_day"]).notna().all():
            sentence += f", and half of all cities by day {spread(half, whole)}"
        yield f"{sentence}."
    peaks = runs["peak_day"].dropna()
    if len(peaks) and peaks.median() >= days - 1:
        highest = spread(runs["peak_infections"], large, "a day")
        yield f"Infections are still rising at the end, at {highest}."
    elif len(peaks):
        yield (
            f"Infections peak on day {spread(peaks, whole)}, at "
            f"{spread(runs['peak_infections'], large, 'a day')}."
        )
    for outcome, words in _OUTCOMES.items():
        if outcome in runs and runs[outcome].notna().all():
            yield f"At the scenario's severity, that is {spread(runs[outcome], large, words)}."


def _contrast(name: str, runs: pd.DataFrame, first: pd.DataFrame, cities: int) -> str:
    fewer = first["infections"] - runs["infections"]
    if len(fewer) > 1 and abs(fewer.mean()) <= 2 * fewer.sem():
        text = (
            f"Against that, {name} makes no clear difference to the number infected: "
            f"it {_averts(fewer, 'infections')}."
        )
    else:
        text = f"Against that, {name} {_averts(fewer, 'infections')}"
        if len(shares := (fewer / first["infections"])[first["infections"] > 0]):
            text += f", or {percent(abs(shares.median()))}"
        text += "."
    for outcome, words in _OUTCOMES.items():
        if outcome in runs and (fewer := first[outcome] - runs[outcome]).notna().all():
            text += f" It {_averts(fewer, words)}."
    delay = runs["arrival_delay_days"].dropna()
    if cities > 1 and len(delay) and abs(delay.median()) >= 1:
        sign, word = (1, "later") if delay.median() > 0 else (-1, "sooner")
        unit = f"{'day' if whole(sign * delay.median()) == '1' else 'days'} {word}"
        text += f" On average, cities are reached {spread(sign * delay, whole, unit)}."
    return text


def _averts(fewer: pd.Series, what: str) -> str:
    sign, verb = (1, "averts") if fewer.median() >= 0 else (-1, "adds")
    return f"{verb} {spread(sign * fewer, large, what)}"
