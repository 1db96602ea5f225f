"""To one of the two Stan programs: the data that both take, and where their chains may start."""

from typing import Any

import numpy as np

from flustan.choices.priors import Prior, fixed
from flustan.engine.problem import Problem
from flustan.models.dynamics.program import n_knots
from flustan.models.dynamics.spans import piece_days
from flustan.models.interface import Design
from flustan.models.sentinel import backwards, forwards
from flustan.models.sentinel.generator import leading_mix
from flustan.models.sentinel.layout import Layout, layout_of
from flustan.models.sentinel.parameters import (
    POOLED,
    declare,
    generation_days,
    generation_variance,
    refuse_flat_profile,
    samples_curve,
)
from flustan.models.sentinel.sampled.parameters import NO_NOISE, apart
from flustan.models.sentinel.sampled.reports import reports_data
from flustan.models.sentinel.sampled.surveys import susceptible_elements
from flustan.models.sentinel.sampled.walks import walks_of

_ZERO_IF_UNUSED = (
    "import_rate",
    *(f"{name}_sd" for name in (*POOLED, "drift", "other", "age_shift")),
    *("late_days", "late_error"),
)
_OF_SAMPLING = ("ili_per_case", "swab_enrichment", "seroconversion", "swab_dispersion")


def problem(design: Design) -> Problem:
    layout = layout_of(design.settings, design.tables)
    refuse_flat_profile(design, layout)
    priors = _priors(design, layout)
    shared = _epidemics(design, layout) | _shares(design, layout, priors)
    shared |= reports_data(design, layout)
    for name, each in priors.items():
        rows = each.for_stan() if isinstance(each, Prior) else [own.for_stan() for own in each]
        shared[f"{name}_prior"] = rows
    start = _start(design, layout, priors, shared)
    return (backwards if samples_curve(design) else forwards).problem(design, layout, shared, start)


def _priors(design: Design, layout: Layout) -> dict[str, Any]:
    """A list for each vector in the programs. What is not in use is fixed where it does no harm."""
    sizes = {
        **dict.fromkeys(("Re", "seeds", "reported", "susceptible", "seropositive"), 1),
        **{"effect": 0, "profile": len(layout.mixing_ages), "year_end": len(layout.ages)},
        "other_level": len(layout.groups) * len(layout.ages),
    }
    names = [each.name for each in declare(design.settings, design.tables)]
    found: dict[str, Any] = {}
    for name in dict.fromkeys([*names, *sizes, *_ZERO_IF_UNUSED, *_OF_SAMPLING]):
        unused = fixed(NO_NOISE if "dispersion" in name else name not in _ZERO_IF_UNUSED)
        own = design.parameters.get(name)
        priors = own.priors if own else [unused] * sizes.get(name, 1)
        found[name] = list(priors) if name in sizes else priors[0]
    return found


def _epidemics(design: Design, layout: Layout) -> dict[str, Any]:
    settings, groups = design.settings, layout.groups
    return {
        "n_groups": len(groups),
        "n_viruses": len(settings.viruses),
        "n_epidemics": len(layout.epidemics),
        "pooled": int(bool(settings.pool)),
        "group_of": [groups.index(group) + 1 for group, _ in layout.epidemics],
        "virus_of": [settings.viruses.index(virus) + 1 for _, virus in layout.epidemics],
        "n_lead": layout.lead_weeks,
        "n_run": len(layout.week_ends(settings, groups[0])) - 1,
        "n_mixing": len(layout.mixing_ages),
        "n_ages": len(layout.ages),
        "gather": layout.gather.T,
        "people": [group.people for group in groups],
        "term_contacts": [group.term for group in groups],
        "holiday_contacts": [group.holiday for group in groups],
        "by_immunity": int(settings.variant == "immunity"),
        "generation_days": generation_days(settings),
        "generation_variance": generation_variance(settings),
        "drift_days": piece_days(settings, layout.spans),
        "n_effects": len(settings.intervention),
    }


def _shares(design: Design, layout: Layout, priors: dict[str, Any]) -> dict[str, Any]:
    """For stan/functions/sentinel_shares.stan."""
    settings, declared = design.settings, design.parameters.get("susceptible")
    places = np.zeros((len(layout.epidemics), len(layout.mixing_ages)), int)
    pools = np.zeros((len(places), len(priors["susceptible"])))
    open_to_it = [
        prior.quantile(0.5) if settings.variant == "immunity" else 1 for prior in priors["profile"]
    ]
    for row, (group, virus) in enumerate(layout.epidemics):
        if declared:
            names = susceptible_elements(settings, design.tables, layout, group, virus)
            places[row] = list(map(declared.elements.index, names))
        np.add.at(pools[row], places[row], open_to_it * group.people / group.people.sum())

    def are_open(name: str) -> bool:
        return all((prior.low, prior.high) == (0, 1) for prior in priors[name])

    by_level = int(settings.is_sampled and are_open("reported"))
    if by_level and are_open("susceptible"):
        by_level = 3 if "sera" in design.tables and samples_curve(design) else 2
    # The ages of all who are infected lie between those of the first and those of everyone.
    first = layout.groups[0]
    ages = (leading_mix(design, first)[0] + first.people / first.people.sum()) @ layout.gather / 2
    return {
        **{f"n_{name}": len(priors[name]) for name in ("reported", "susceptible", "seropositive")},
        "susceptible_of": places + 1,
        "pools": pools,
        "age_weights": ages if len(priors["reported"]) > 1 else [1],
        "by_level": by_level,
        "reported_apart": apart(design, "reported"),
        "susceptible_apart": apart(design, "susceptible"),
    }


def _start(
    design: Design, layout: Layout, priors: dict[str, Any], data: dict[str, Any]
) -> dict[str, list[float]]:
    """At the priors' medians, but with reporting that suits a fifth of the people infected."""
    start = {
        f"{name}_raw": [
            prior.raw(float(prior.quantile(0.5)))
            for prior in ([each] if isinstance(each, Prior) else each)
            if prior.is_free
        ]
        for name, each in priors.items()
    }
    for name in ("ili_per_case", "dispersion", "swab_dispersion"):  # which are on other scales
        start[f"{name}_raw"] = [3.0] * len(start[f"{name}_raw"])
    seen = np.mean(
        [
            np.nansum(g.influenza_ili / g.coverage, axis=0) / layout.people_by_age(g)
            for g in layout.groups
        ],
        axis=0,
    ).clip(1e-9)
    seen = seen if len(priors["reported"]) > 1 else seen.mean(keepdims=True)
    start["reported_raw"] = [
        prior.raw(float(np.clip(share / 0.2, *prior.quantile([1e-4, 0.98]))))
        for prior, share in zip(priors["reported"], seen, strict=True)
        if prior.is_free
    ]
    if data["by_level"]:
        level = 0.0 if data["by_level"] == 2 else 1.0
        start["reported_raw"] = [level, *np.log(seen[1:] / seen[0]).clip(-3, 3)]
    start["susceptible_raw"] = [1.0] * len(start["susceptible_raw"])
    if data["by_level"] == 3:
        start["susceptible_raw"][1:] = [0.0] * (data["n_susceptible"] - 1)
    return start | {
        "reported_effects_raw": [0.0] * data["pooled"] * data["n_groups"],
        "other_raw": [0.0] * data["n_other"],
        "shift_raw": [0.0] * len(data["shift_information"]),
    }


def further_parameters(design: Design) -> int:
    """The walks' steps, and the series' own values where they differ."""
    layout = layout_of(design.settings, design.tables)
    sizes = dict.fromkeys(("Re_sd", "seeds_sd"), len(layout.epidemics))
    sizes["reported_sd"] = len(layout.groups)
    for walk in (walk for group in layout.groups for walk in walks_of(layout, group)):
        sizes[walk.sd] = sizes.get(walk.sd, 0) + len(walk.knots)
    varying = [name for name in sizes if name in design.parameters and design.median(name) > 0]
    return n_knots(design, layout.epidemic_spans) + sum(map(sizes.__getitem__, varying))
