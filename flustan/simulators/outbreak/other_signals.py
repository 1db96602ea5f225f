"""A fit's further signals in each run, from its infections."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from flustan.models.outbreak import ratio_walks
from flustan.models.outbreak.counting import Counting, convolved, delay_chances, two_stage_chances
from flustan.models.outbreak.kinds import KINDS
from flustan.report.content import Figure, Section
from flustan.results.records import Ensemble
from flustan.results.summaries import QUANTILES
from flustan.tables.files.writing import significant

_PERIOD_SPAN = 30  # days within which a latent period or an illness is over


def simulated(
    counting: Counting,
    values: Mapping[str, np.ndarray],
    infections: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """By run and day from the seeding, like `infections`. Counts are drawn by chance. A share or a
    concentration is its expected value, and neither has the noise of reporting."""
    signal, own = counting.signal, counting.signal.own(values)
    latent = two_stage_chances(own["latent_days"], _PERIOD_SPAN)
    daily, floor = own["symptomatic"] * convolved(infections.T, latent), own["background"]
    if signal.kind.name == "prevalence":
        still_ill = 1 - two_stage_chances(own["ill_days"], _PERIOD_SPAN).cumsum(axis=0)
        daily, floor = convolved(daily, still_ill.clip(0)), floor * own["ill_days"]
    elif counting.delay_span:
        daily = convolved(daily, delay_chances(own, counting.delay_span))
    walk = ratio_walks.logs(counting, values, np.arange(len(daily)) - counting.lead_days)
    means = ((own["ratio"] * daily + floor) * np.exp(walk)).T
    if signal.kind.is_count:
        return rng.poisson(means)
    return significant(signal.family.shown_mean(means).clip(max=signal.kind.most), 4)


def sections(simulation: Ensemble) -> list[Section]:
    from flustan.report.curves import curve_panels

    table = simulation.tables["trajectories"]
    names = [name for name in KINDS if name in table]
    if not names:
        return []
    by = ["scenario"] if "scenario" in table else []
    levels = table.groupby([*by, "day"], sort=False)[names].quantile(list(QUANTILES.values()))
    rows = pd.concat(
        levels[name]
        .unstack()
        .set_axis(list(QUANTILES), axis=1)
        .reset_index()
        .assign(panel=KINDS[name].words.capitalize())
        for name in names
    )
    if not isinstance(start := simulation.manifest["settings"]["start"], int | None):
        rows["date"] = pd.Timestamp(start) + pd.to_timedelta(rows["day"], "D")
    caption = "The fit's other signals on each day: the median, with 50% and 95% of runs."
    plot = partial(curve_panels, rows.reset_index(drop=True), "", "panel", 2, "".join(by))
    return [
        Section(
            "The other signals", [Figure("signals", caption, plot, 1 + 2 * -(-len(names) // 2))]
        )
    ]
