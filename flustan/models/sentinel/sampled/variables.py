"""From stan/surveillance.stan's values to the variables of summary.csv."""

from typing import Any

import numpy as np
import xarray as xr

from flustan.engine.problem import Arrays
from flustan.models.dynamics.program import Rt_variables, forcing_variables
from flustan.models.interface import Design
from flustan.models.sentinel.layout import Array, Layout, layout_of
from flustan.models.sentinel.sampled.coordinates import SPREADS
from flustan.models.sentinel.sampled.parameters import WEIGHT
from flustan.models.sentinel.sampled.splits import dominant
from flustan.models.sentinel.sampled.walks import walks_of
from flustan.results.estimates import labelled

_DIMENSIONS = {
    "Re": "virus",
    "seeds": "virus",
    "reported": "age",
    "year_end": "age",
    "profile": "mixing_age",
}
_OWN_NAMES = {"profile": "age_profile", WEIGHT: "susceptible"}
_WITH_DRIFT = ("drift_sd", "effect", "import_rate")


def variables(design: Design, values: Arrays) -> xr.Dataset:
    settings, layout = design.settings, layout_of(design.settings, design.tables)
    pooled, several = bool(settings.pool), len(settings.viruses) > 1
    leading = settings.viruses.index(dominant(design, layout))
    values = values | dict(zip(SPREADS, np.moveaxis(values["spread"], -1, 0), strict=True))
    values |= {
        "early_reporting": values["trend"][..., 0],
        "late_reporting": values["trend"][..., 1],
    }
    arrays: dict[str, xr.DataArray] = {}

    def add(name: str, by: str, array: xr.DataArray) -> None:
        arrays[f"{name}_by_{by}" if name in arrays else name] = array.assign_attrs(column=name)

    def by_group(array: Array, **labels: Any) -> xr.DataArray:
        names = {"group": [group.name for group in layout.groups]}
        return labelled(array, **names, **labels) if pooled else labelled(array[:, :, 0], **labels)

    def by_epidemic(array: Array, **labels: Any) -> xr.DataArray:
        full = _by_group_and_virus(design, layout, array)
        return (
            by_group(full, virus=settings.viruses, **labels)
            if several
            else by_group(full[:, :, :, 0], **labels)
        )

    if several:
        arrays["Re"] = labelled(values["Re"][..., leading])
    for name, parameter in design.parameters.items():
        if name not in _WITH_DRIFT:
            array = values[_OWN_NAMES.get(name, name)]
            labels = (
                {_DIMENSIONS.get(name, f"{name}_of"): parameter.labels} if parameter.labels else {}
            )
            add(
                name,
                "virus",
                labelled(array if labels else array.reshape(array.shape[:2]), **labels),
            )
    if WEIGHT in design.parameters:
        shares = values["susceptible"] / values["susceptible"].max(axis=-1, keepdims=True)
        arrays["susceptible"] = by_epidemic(shares)
    if pooled:
        for name in ("Re", "seeds"):
            add(name, "group", by_epidemic(values[f"own_{name}"]))
        ages, reported = design.parameters["reported"].labels, values["group_reported"]
        add(
            "reported",
            "group",
            by_group(reported, age=ages) if ages else by_group(reported[..., 0]),
        )

    people = np.array([group.people for group, _ in layout.epidemics])
    own = values["infections"] / people
    # The viruses do not interact, so escaping one says nothing of escaping another.
    any_virus = 1 - np.nanprod(1 - _by_group_and_virus(design, layout, own), axis=3)
    everyone = np.array([group.people for group in layout.groups])
    for shares, heads, by in [(any_virus, everyone, by_group), (own, people, by_epidemic)][
        : 1 + several
    ]:
        if len(layout.ages) > 1:
            rates = (shares * heads) @ layout.gather / (heads @ layout.gather)
            add("attack_rate", "virus", by(rates, age=layout.ages))
        add("attack_rate_total", "virus", by((shares * heads).sum(axis=-1) / heads.sum(axis=-1)))
    arrays["peak_day"] = by_group(values["peak_day"])
    if several:
        add("peak_day", "virus", by_epidemic(values["own_peak_day"]))
    for name, array in Rt_variables(values).items() if settings.changing else ():
        if several and not pooled:
            arrays[name] = labelled(array[..., leading])
        add(name, "virus", by_epidemic(array))
    arrays |= forcing_variables(design, layout.epidemic_spans, values)
    return xr.Dataset(arrays | _walks(layout, values))


def _by_group_and_virus(design: Design, layout: Layout, array: Array) -> Array:
    """From (chain, draw, epidemic, ...), with NaN where a group lacks a virus."""
    viruses = design.settings.viruses
    full = np.full((*array.shape[:2], len(layout.groups), len(viruses), *array.shape[3:]), np.nan)
    for place, (group, virus) in enumerate(layout.epidemics):
        full[:, :, layout.groups.index(group), viruses.index(virus)] = array[:, :, place]
    return full


def _walks(layout: Layout, values: Arrays) -> dict[str, xr.DataArray]:
    """Their logs at the knots. Stan has each group's steps knot by knot, and within that by age."""
    found = {}
    for name, own, part in (
        ("other", "other_steps", slice(1)),
        ("age_shift", "age_steps", slice(1, None)),
    ):
        logs, labels, at = [], [], 0
        for walks in (walks_of(layout, group)[part] for group in layout.groups):
            count = sum(len(walk.knots) for walk in walks)
            for place, walk in enumerate(walks):
                logs.append(values[own][..., at + place : at + count : len(walks)] @ walk.to_knots)
                labels += [knot.partition("[")[2][:-1] for knot in walk.knots]
            at += count
        if logs:
            found[name] = labelled(np.concatenate(logs, axis=-1), **{f"{name}_knot": labels})
    return found
