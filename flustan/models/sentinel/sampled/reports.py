"""The consultations and the counts, as both Stan programs take them."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, ndimage

from flustan.models.interface import Design
from flustan.models.lateness import shares as lateness
from flustan.models.sentinel.layout import Array, Layout
from flustan.models.sentinel.sampled.means import Seen, seen_in
from flustan.models.sentinel.sampled.splits import seen_shares
from flustan.models.sentinel.sampled.walks import precision, rotated


def reports_data(design: Design, layout: Layout) -> dict[str, Any]:
    """The paper's form has cells of ILI alone, and only those with swabs."""
    groups, sampled = layout.groups, design.settings.is_sampled
    seen = [seen_in(design, layout, group) for group in groups]
    ili = np.concatenate([group.ili for group in groups])
    cells = np.flatnonzero(~np.isnan(ili) if sampled else np.vstack([g.fitted for g in groups]))
    week_group = np.repeat(np.arange(len(groups)), [len(group.weeks) for group in groups])
    swabs, sera = _swabs(design, layout, seen), _sera(design, layout, seen)
    weeks = np.append(cells // len(layout.ages), split_weeks(layout, seen)[: swabs["n_splits"]])
    observation = np.unique(weeks, return_inverse=True)[1] + 1
    return {
        "n_weeks": len(ili),
        "first_week": np.append(first_weeks(layout), len(ili)) + 1,
        "week_group": week_group + 1,
        "coverage": np.concatenate([group.coverage for group in groups]).T,
        "from_knot": np.hstack([group.trend_weights() for group in groups]),
        "festive": np.concatenate([group.festive() for group in groups]),
        **lateness.for_stan([group.lateness for group in groups]),
        "open_week": np.concatenate(
            [
                first + 1 + np.arange(len(g.weeks))[g.open]
                for g, first in zip(groups, first_weeks(layout), strict=True)
            ]
        ),
        "heads": np.array([layout.people_by_age(group) for group in groups])[week_group].T,
        "n_cells": len(cells),
        "ili": ili.ravel()[cells].astype(int),
        "cell_place": cells + 1,
        "observation": np.append(observation, observation.max() + 1 + np.arange(sera["n_sera"])),
        **_walks(design, layout, seen),
        **swabs,
        **sera,
    }


def first_weeks(layout: Layout) -> np.ndarray:
    """Each group's, among the weeks of all."""
    return np.cumsum([0, *(len(group.weeks) for group in layout.groups[:-1])])


def split_weeks(layout: Layout, seen: list[Seen]) -> np.ndarray:
    pairs = zip(seen, first_weeks(layout), strict=True)
    return np.concatenate([each.splits.rows["week"].to_numpy() + first for each, first in pairs])


def observed_weeks(layout: Layout, seen: list[Seen]) -> np.ndarray:
    """Those with ILI or swabs, among the weeks of all groups."""
    counted = np.concatenate([each.counted for each in seen])
    return np.union1d(np.flatnonzero(counted.any(axis=1)), split_weeks(layout, seen))


def _walks(design: Design, layout: Layout, seen: list[Seen]) -> dict[str, Any]:
    """The ages' shifts add up to 0, so they have one walk fewer than there are ages."""
    walking, copies = seen if design.settings.is_sampled else [], len(layout.ages) - 1
    other_ramps, _ = _ramps(walking, 0)
    shift_ramps, shift_information = _ramps(walking if copies else [], 1)
    filled = (pd.DataFrame(each.group.ili).interpolate(limit_direction="both") for each in seen)
    ili = pd.concat(filled).sum(axis=1).to_numpy() + 0.5
    shares = [seen_shares(each.group, each.splits).sum(axis=0) for each in seen]
    smooth = np.concatenate([ndimage.gaussian_filter1d(each, 1) for each in shares])
    return {
        "age_contrasts": linalg.helmert(len(layout.ages)).T,
        "n_shifts": len(shift_ramps),
        "shift_ramps": shift_ramps,
        "shift_information": shift_information.repeat(copies),
        "n_other": len(other_ramps),
        "other_ramps": other_ramps,
        "first_step": np.cumsum([1, *(len(each.walks[0].knots) for each in seen)]),
        "all_ili": ili,
        "ili_information": np.concatenate([precision(each.group).sum(axis=1) for each in seen]),
        "usual_influenza": smooth * ili,
    }


def _ramps(seen: list[Seen], place: int) -> tuple[Array, Array]:
    """For the walk at this place in each group: what each step adds in each week, and about how
    much the data inform it."""
    ramps: list[Array] = [np.zeros((0, 0))]
    information: list[Array] = [np.zeros(0)]
    for each in seen:
        to_knots, own = rotated(each.walks[place], each.group)
        ramps.append(to_knots @ each.walks[place].to_weeks())
        information.append(own)
    return linalg.block_diag(*ramps), np.concatenate(information)


def _swabs(design: Design, layout: Layout, seen: list[Seen]) -> dict[str, Any]:
    viruses, weights = design.settings.viruses, []
    for each in seen:
        causes = np.eye(len(viruses) + 1)[[*map(viruses.index, each.group.viruses), -1]]
        weights.append(np.einsum("isk,sa->iska", each.splits.sides @ causes, each.splits.ages))
    every = np.concatenate(weights, axis=1)
    sets, which = np.unique(every.reshape(3 * every.shape[1], -1), axis=0, return_inverse=True)
    kept = slice(None if design.settings.is_sampled else 0)
    weeks = split_weeks(layout, seen)[kept]
    return {
        "n_sets": len(sets),
        "sets": sets,
        "n_splits": len(weeks),
        **{
            name: np.concatenate([each.splits.rows[name] for each in seen])[kept]
            for name in ("found", "among")
        },
        "split_place": which.reshape(3, -1)[:, kept] + len(sets) * weeks + 1,
    }


def _sera(design: Design, layout: Layout, seen: list[Seen]) -> dict[str, Any]:
    surveys = [own for each in seen for own in each.surveys]
    declared = design.parameters.get("seropositive")
    baselines = ["", *(declared.elements if declared else ())]
    positive, tested = np.hstack([each.sera for each in seen]).astype(int)
    sizes = [len(each.rows) for each in surveys] or [0] * len(layout.epidemics)
    return {
        "n_sera": len(tested),
        "first_survey": np.cumsum([1, *sizes]),
        "sera_tested": tested,
        "sera_positive": positive,
        "baseline_of": [baselines.index(name) + 1 for each in surveys for name in each.baselines],
        "sera_weights": [row.ravel() for each in surveys for row in each.weights],
    }
