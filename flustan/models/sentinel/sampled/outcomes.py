"""For `calibrate`: the headlines and the likelihood, worked out apart from the Stan program."""

import numpy as np
import pandas as pd

from flustan.models.dynamics.spline import MOST_INFECTED
from flustan.models.interface import Design, Values
from flustan.models.sentinel import generator
from flustan.models.sentinel.layout import Array, element, layout_of
from flustan.models.sentinel.outcomes import headline_values
from flustan.models.sentinel.parameters import complete, samples_curve
from flustan.models.sentinel.sampled import means
from flustan.models.sentinel.sampled.parameters import drawn_alike
from flustan.models.sentinel.sampled.splits import dominant


def joint(design: Design, values: Values, rng: np.random.Generator) -> Values | None:
    """With the ties among the priors: shares that are alike, and susceptibles that are left."""
    values = complete(design, {**values, **drawn_alike(design, rng)}, rng)
    layout = layout_of(design.settings, design.tables)
    for group in layout.groups if samples_curve(design) else ():
        for epidemic in generator.solve(design, layout, group, pd.DataFrame([values])):
            if epidemic.infected[-1].sum() > MOST_INFECTED * epidemic.susceptible.sum():
                return None
    return values


def outcomes(design: Design, rows: pd.DataFrame) -> pd.DataFrame:
    """A truth has no sampled curve, though the draws beside it may."""
    kinds = rows.groupby(rows.filter(like="curve[").notna().any(axis=1))
    return pd.concat(_outcomes(design, own.dropna(axis=1)) for _, own in kinds).sort_index()


def _outcomes(design: Design, rows: pd.DataFrame) -> pd.DataFrame:
    layout, found = layout_of(design.settings, design.tables), dict[str, Array]()
    sizes, parts = means.sizes_of(rows, len(rows)), []
    for group in layout.groups:
        seen = means.seen_in(design, layout, group)
        own = means.means_of(design, layout, seen, rows)
        found |= headline_values(design, layout, group, rows, own.epidemics)
        parts.append(
            {
                "log_lik[ili]": means.ili_log_lik(seen, own, sizes[0]),
                "log_lik[swabs]": means.swabs_log_lik(seen, own, sizes[1]),
                **(
                    {"log_lik[sera]": means.sera_log_lik(seen, own)}
                    if "sera" in design.tables
                    else {}
                ),
            }
        )
    if virus := dominant(design, layout):
        found["Re"] = rows[element("Re", virus)].to_numpy()
        for name in ("Rt_peak", "Rt_last"):
            if element(name, virus) in found:
                found[name] = found[element(name, virus)]
    found |= {name: np.sum([each[name] for each in parts], axis=0) for name in parts[0]}
    return pd.DataFrame(found, rows.index)
