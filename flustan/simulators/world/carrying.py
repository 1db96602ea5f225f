"""What runs take from a fit, and the account of it on the page."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.models.spread import SpreadOf
from flustan.report.wording import listed, number, percent
from flustan.results.records import Fit
from flustan.simulators.comparing import spread
from flustan.simulators.world import disease
from flustan.simulators.world.epidemic import Draw
from flustan.simulators.world.scenario import Scenario
from flustan.simulators.world.strain import LOWEST_RE, Strain, strain_of

_VARIABLES = ("Re", "Rt_peak")
_SPLIT = "Split between children and adults"
_LEFT_BEHIND = {
    "drift": "drift",
    "intervention": "interventions",
    "holidays": "school holidays",
    "waning": "waning",
}


@dataclass(frozen=True, eq=False)
class Carried:
    run: Fit
    variable: str | None  # that gives each run its Re, unless that was set
    spread: SpreadOf | None  # with `--carry all`

    def strain(self, draw: int, Re: float) -> Strain | None:
        """`draw` is its number in draws.csv."""
        if self.spread is None:
            return None
        values: Any = self.run.draws[self.run.draws[".draw"] == draw].iloc[0].to_dict()
        Re = max(Re, LOWEST_RE)
        return strain_of(self.spread(values, Re), Re)


def drawn_variable(run: Fit | None, given: Mapping[str, Any]) -> str | None:
    """The variable of the fit that gives each run its Re. A pooled fit has one for each group."""
    # Under drift, Re is that of the day of seeding, which the data hardly tell.
    wanted = str(given.get("Re", "Rt_peak" if run and run.study.get("drift") else "Re"))
    if run is None or not wanted.startswith(("Re", "Rt")):
        return None
    known = [name for name in run.draws if name.split("[")[0] in _VARIABLES]
    if wanted not in known:
        advice = f"Pick one of {', '.join(known)}, as in --set 'Re={known[0]}'." if known else ""
        raise InputError(
            f"The {run.model} fit of {run.manifest['label']} has no variable {wanted}. "
            + (advice or "Start from a model of transmission, such as outbreak or sentinel.")
        )
    return wanted


def strain_columns(scenario: Scenario, strain: Strain, Re: float) -> dict[str, float]:
    """For runs.csv: the values that the run had."""
    children, adults = disease.immune_shares(scenario.settings, strain)
    return {
        "generation_days": strain.generation_days,
        "growth_rate": strain.growth_at(Re),
        "immune_children": children,
        "immune_adults": adults,
    }


def account(
    carried: Carried, scenarios: Sequence[Scenario], runs: pd.DataFrame, draws: Sequence[Draw]
) -> pd.DataFrame:
    """carried.csv: where each part of the simulation came from."""
    rows = list(_parts(carried, scenarios, runs, draws[0].strain))
    unused = [words for key, words in _LEFT_BEHIND.items() if carried.run.study.get(key)]
    rows += [(f"The fit's {listed(unused)}", "not used", "left out")] if unused else []
    rows.append(("Seasons, travel, imports, symptoms and measures", "the scenario", "see Methods"))
    return pd.DataFrame(rows, columns=["part", "source", "value"])


def _parts(
    carried: Carried, scenarios: Sequence[Scenario], runs: pd.DataFrame, strain: Strain | None
) -> Iterator[tuple[str, str, str]]:
    def source(from_fit: list[bool]) -> str:
        own = [each.name for each, fit in zip(scenarios, from_fit, strict=True) if not fit]
        if not any(from_fit):
            return "the scenario"
        return "the fit" + (f", except in {listed(own)}" if own else "")

    variable = f"the fit's {carried.variable}" if carried.variable else "the scenario"
    yield "Re in season", variable, spread(runs["Re"], number)
    if strain is None:
        yield "Generation time", "this model", f"{number(disease.GENERATION_DAYS)} days"
        yield "Prior immunity", "the scenario", "none, unless Methods lists some"
        yield _SPLIT, "the scenario", "its next_generation"
        return
    yield "Generation time", "the fit", spread(runs["generation_days"], number, "days")
    yield "Growth rate in season", "those two", spread(runs["growth_rate"], number, "a day")
    fitted = [each.settings.immune is None for each in scenarios]
    rows = runs[runs["scenario"] == scenarios[int(np.argmax(fitted))].name]
    for age in ("children", "adults"):
        shares = rows[f"immune_{age}"].round(4)
        constant = len(rows) > 1 and shares.nunique() == 1
        held = ", which the fit did not estimate" * (any(fitted) and constant)
        yield f"{age.capitalize()} immune", source(fitted), spread(shares, percent) + held
    mixing = [disease.mixes_as_fitted(each.settings) for each in scenarios]
    how = "from its contacts by age" if strain.force is not None else "none: all ages mix alike"
    yield _SPLIT, source(mixing), how if any(mixing) else "its next_generation"
