"""A world simulation's results in words."""

from collections.abc import Iterator, Mapping

import pandas as pd

from flustan.report.wording import number, percent
from flustan.simulators.comparing import averts, is_unclear, large, share_averted, spread, whole

_OUTCOMES = {"admissions": "hospital admissions", "deaths": "deaths"}


def headlines(tables: Mapping[str, pd.DataFrame], days: int, waning: bool) -> list[str]:
    """With `waning` in the first scenario, its infections are not so many different people."""
    by_run = tables["runs"].set_index("run")
    (name, first), *others = by_run.groupby("scenario", sort=False)
    cities = tables["arrivals"].query("scenario == @name")
    sentences = list(_course(first, cities, days, f"Simulated scenario {name}", waning))
    return sentences + [_contrast(str(label), rows, first, len(cities)) for label, rows in others]


def _course(
    runs: pd.DataFrame, cities: pd.DataFrame, days: int, subject: str, waning: bool
) -> Iterator[str]:
    place = cities["city"].iloc[0] if len(cities) == 1 else f"{len(cities):,} cities"
    yield (
        f"{subject}, with an Re of {spread(runs['Re'], number)}: by day {days}, "
        f"{spread(runs['attack_rate'], percent)} of the {large(cities['population'].sum())} "
        f"people in {place} are infected{', counting each infection anew' * waning}."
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
    if is_unclear(fewer):
        text = (
            f"Against that, {name} makes no clear difference to the number infected: "
            f"it {averts(fewer, 'infections')}."
        )
    else:
        text = f"Against that, {name} {averts(fewer, 'infections')}"
        if len(shares := share_averted(runs["infections"], first["infections"]).dropna()):
            text += f", or {percent(abs(shares.median()))}"
        text += "."
    for outcome, words in _OUTCOMES.items():
        if outcome in runs and (fewer := first[outcome] - runs[outcome]).notna().all():
            text += f" It {averts(fewer, words)}."
    delay = runs["arrival_delay_days"].dropna()
    if cities > 1 and len(delay) and abs(delay.median()) >= 1:
        sign, word = (1, "later") if delay.median() > 0 else (-1, "sooner")
        text += f" On average, cities are reached {spread(sign * delay, whole, f'days {word}')}."
    return text
