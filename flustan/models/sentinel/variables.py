"""From either Stan program's values to the variables of summary.csv."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import linalg

from flustan.engine.problem import Arrays
from flustan.models.dynamics.program import NAMES, Rt_variables, forcing_variables
from flustan.models.dynamics.spline import spline_of
from flustan.models.interface import Design
from flustan.models.sentinel.layout import Array, Layout, layout_of
from flustan.models.sentinel.reproduction import curve_outcomes
from flustan.models.sentinel.sampled.splits import dominant
from flustan.models.sentinel.sampled.walks import rotated, walks_of
from flustan.results.estimates import labelled

_DIMENSIONS = {
    "Re": "virus",
    "seeds": "virus",
    "reported": "age",
    "year_end": "age",
    "profile": "mixing_age",
}
_OWN_NAMES = {"profile": "age_profile"}


def variables(design: Design, values: Arrays) -> xr.Dataset:
    settings, layout = design.settings, layout_of(design.settings, design.tables)
    pooled, several = bool(settings.pool), len(settings.viruses) > 1
    leading = settings.viruses.index(dominant(design, layout))
    curves = _curves(design, layout, values)
    values = values | _of_the_curves(design, layout, values, curves)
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
        if name not in NAMES:
            array = values[_OWN_NAMES.get(name, name)]
            labels = (
                {_DIMENSIONS.get(name, f"{name}_of"): parameter.labels} if parameter.labels else {}
            )
            add(
                name,
                "virus",
                labelled(array if labels else array.reshape(array.shape[:2]), **labels),
            )
    if pooled:
        for name in ("Re", "seeds"):
            add(name, "group", by_epidemic(values[f"own_{name}"]))
        ages, reported = (
            design.parameters["reported"].labels,
            values["group_reported"].swapaxes(2, 3),
        )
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
    arrays |= _walks(layout, values) if settings.is_sampled else {}
    if curves:
        arrays["curve"] = labelled(values["curve"], coefficient=curves)
    return xr.Dataset(arrays)


def _curves(design: Design, layout: Layout, values: Arrays) -> list[str]:
    """The labels of the splines' coefficients, if they were sampled."""
    return [
        group.label(virus, str(n + 1))
        for group, virus in (layout.epidemics if "curve" in values else ())
        for n in range(spline_of(design.settings, group.span).n_knots + 2)
    ]


def _of_the_curves(design: Design, layout: Layout, values: Arrays, labels: list[str]) -> Arrays:
    """What the other program generates itself."""
    if not labels:
        return {}
    shape = values["import_rate"].shape

    def named(names: list[str], array: Array) -> Arrays:
        return dict(zip(names, array.reshape(-1, len(names)).T, strict=True))

    draws = named([f"curve[{label}]" for label in labels], values["curve"])
    for name, parameter in design.parameters.items():
        draws |= named(parameter.elements, values[_OWN_NAMES.get(name, name)])
    found: dict[str, list[Array]] = {
        n: [] for n in ("peak_day", "own_peak_day", "Rt_peak", "Rt_last")
    }
    for place, group in enumerate(layout.groups):
        ages = design.parameters["reported"].labels or ("",)
        names = [group.variable("reported", age) for age in ages]
        draws |= named(names, values["group_reported"][:, :, : len(ages), place])
        cases, Rt = zip(
            *(curve_outcomes(design, layout, group, v, draws) for v in group.viruses), strict=True
        )
        found["peak_day"].append(np.sum(cases, axis=0).argmax(axis=1) - group.lead_days)
        found["own_peak_day"] += [own.argmax(axis=1) - group.lead_days for own in cases]
        found["Rt_peak"] += [own[:, group.lead_days :].max(axis=1) for own in Rt]
        found["Rt_last"] += [own[:, -1].copy() for own in Rt]
    return {name: np.column_stack(each).reshape(*shape, -1) * 1.0 for name, each in found.items()}


def _by_group_and_virus(design: Design, layout: Layout, array: Array) -> Array:
    """From (chain, draw, epidemic, ...), with NaN where a group lacks a virus."""
    viruses = design.settings.viruses
    full = np.full((*array.shape[:2], len(layout.groups), len(viruses), *array.shape[3:]), np.nan)
    for place, (group, virus) in enumerate(layout.epidemics):
        full[:, :, layout.groups.index(group), viruses.index(virus)] = array[:, :, place]
    return full


def _walks(layout: Layout, values: Arrays) -> dict[str, xr.DataArray]:
    """Their logs at the knots. Stan has each group's steps, and within each the ages' contrasts."""
    found, contrasts = {}, linalg.helmert(len(layout.ages))
    for name, own, part, to_ages in (
        ("other", "other_steps", slice(1), np.eye(1)),
        ("age_shift", "shift_steps", slice(1, None), contrasts),
    )[: 1 + bool(len(contrasts))]:
        steps = values[own] * values[f"{name}_sd"][..., None]
        steps = steps.reshape(*steps.shape[:2], -1, len(to_ages)) @ to_ages
        logs, labels = [], []
        for group in layout.groups:
            walks = walks_of(layout, group)[part]
            first, steps = np.split(steps, [len(walks[0].knots)], axis=2)
            logs += list(np.moveaxis(first, -1, 0) @ rotated(walks[0], group)[0])
            labels += [knot.partition("[")[2][:-1] for walk in walks for knot in walk.knots]
        found[name] = labelled(np.concatenate(logs, axis=-1), **{f"{name}_knot": labels})
    return found
