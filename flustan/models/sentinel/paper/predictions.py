"""A fit's observations and their predictions."""

import numpy as np
import pandas as pd

from flustan.choices.calendar import week_label
from flustan.engine.problem import Sampled
from flustan.models.interface import Design
from flustan.models.sentinel import generator
from flustan.models.sentinel.curves import by_group, epidemic_curves, over_time, series_group
from flustan.models.sentinel.layout import Layout, layout_of
from flustan.models.sentinel.variables import variables
from flustan.results.estimates import Predictions, pointwise
from flustan.results.summaries import draws_table, flatten, series_table


def predictions(design: Design, sampled: Sampled) -> Predictions:
    layout = layout_of(design.settings, design.tables)
    flat = sampled.values["predicted_ili"]
    groups = layout.groups
    predicted = by_group(layout, flat.reshape(*flat.shape[:2], -1, len(layout.ages)))
    pairs = {"influenza_ili": ([g.influenza_ili for g in groups], predicted, {"age": layout.ages})}
    draws = draws_table(flatten(variables(design, sampled.values))).iloc[sampled.curve_draws]
    weeks = [
        series_group(group, week_label(week))
        for group in groups
        for week in group.weeks[group.fitted.any(axis=1)]
    ]
    return Predictions(
        *over_time(layout, pairs),
        log_likelihood=[pointwise("ili", sampled.values["log_lik"], _cells(design, layout), weeks)],
        series=series_table(
            curve
            for group, own in zip(groups, predicted, strict=True)
            for curve in epidemic_curves(
                design, layout, group, draws, generator.solve(design, layout, group, draws), own
            )
        ),
    )


def _cells(design: Design, layout: Layout) -> pd.DataFrame:
    """What was fitted, for `compare` to know whether two fits saw the same."""
    frames = []
    for group in layout.groups:
        week, age = np.nonzero(group.fitted)
        counts = {name: getattr(group, name)[week, age] for name in ("ili", "tested", "positive")}
        labels = {"group": group.name, "week": group.weeks[week], "age": np.array(layout.ages)[age]}
        frames.append(pd.DataFrame(labels | counts))
    cells = pd.concat(frames)
    # The paper's form gives the chance of the ILI, and swab_alpha 0 that of the swabs.
    return cells if design.settings.follows_paper else cells.assign(scored="swabs")
