"""For `calibrate`: what follows from parameter values, worked out apart from the Stan programs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from flustan.models.dynamics.parameters import multipliers, walked
from flustan.models.dynamics.spline import MOST_INFECTED, spline_of
from flustan.models.interface import Design, Values
from flustan.models.outbreak.approximation import usual_serial
from flustan.models.outbreak.backwards import is_scaled
from flustan.models.outbreak.counting import Counting, counting_of, countings_of
from flustan.models.outbreak.curve import forward_values
from flustan.models.outbreak.equations import expected_cases, outcomes_of, solve, with_shares
from flustan.models.outbreak.generator import complete
from flustan.models.outbreak.program import samples_curve


def outcomes(design: Design, rows: pd.DataFrame) -> pd.DataFrame:
    """A truth has no sampled curve, though the draws beside it may."""
    kinds = rows.groupby(rows.filter(["curve[1]"]).notna().any(axis=1))
    return pd.concat(_outcomes(design, own.dropna(axis=1)) for _, own in kinds).sort_index()


def joint(design: Design, values: Values, rng: np.random.Generator) -> Values | None:
    """With the ties that stan/outbreak.stan has among its priors: drift_sd grows with the serial
    interval, some susceptibles are left, and an epidemic is the less likely the more the
    background hides it."""
    if not samples_curve(design):
        return complete(design, values, rng)
    longer = values["serial_days"] / usual_serial(design) if is_scaled(design) else 1
    values = complete(design, {**values, "drift_sd": longer * values["drift_sd"]}, rng)
    counting = counting_of(design)
    left = _least_left(design, counting, values, rng) if design.settings.population else 1
    if left < 1 - MOST_INFECTED:
        return None
    countings = countings_of(design)
    floors = {each.signal.variable("background"): 0 for each in countings}
    if not all(values[name] for name in floors):
        return values
    states = solve(design, counting, values)
    own, whole = (
        np.array([expected_cases(design, each, given, states).sum() for each in countings])
        for given in ({**values, **floors}, values)
    )
    return values if rng.random() < (own / whole).max() ** 2 else None


def _least_left(
    design: Design, counting: Counting, values: Values, rng: np.random.Generator
) -> float:
    """Up to the last knot: the susceptibles, as a share of those there would be with no spread."""
    days = spline_of(design.settings, counting.span).days
    further = replace(counting, days=days)
    more = walked(design.settings, [counting.span], values, rng, further.days - counting.days)
    left, all_of_them = (solve(design, further, x)["S"] for x in (more, {**more, "R0": 0.0}))
    return float((left / all_of_them)[: days + 1].min())


def _outcomes(design: Design, rows: pd.DataFrame) -> pd.DataFrame:
    counting, people = counting_of(design), design.settings.people
    span, values = counting.span, with_shares({name: rows[name].to_numpy(float) for name in rows})
    values = {**values, **forward_values(design, values)}
    states = solve(design, counting, values)
    Rt = multipliers(design.settings, span, values, span.days) * values["R0"] * states["S"][:-1]
    found = pd.DataFrame(outcomes_of(span, people, values, states, Rt / people), rows.index)
    for each in countings_of(design):
        means = each.gathered(expected_cases(design, each, values, states))[each.seen].clip(1e-9)
        seen = {name: column[:, None] for name, column in each.seen_rows.items()}
        terms = each.signal.family.log_lik(means, each.signal.own(values)["dispersion"], seen)
        found[each.signal.variable("log_lik")] = terms.sum(axis=0)
    return found.assign(peak_day=found["peak_day"] + span.number)
