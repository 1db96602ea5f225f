"""The vector `x` of stan/parts/surveillance/coordinates.stan, and the variables that it stands for.

It holds the logs of the declared parameters, then the groups' effects and the walks' steps, which
are normal about 0 with one of `SDS` as their sd.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from flustan.choices.priors import Prior, fixed
from flustan.engine.whitening import Places
from flustan.models.dynamics.spans import knot_labels, piece_days
from flustan.models.interface import Design
from flustan.models.sentinel.layout import Array, Group, Layout, element
from flustan.models.sentinel.parameters import with_odds
from flustan.models.sentinel.sampled.parameters import WEIGHT
from flustan.models.sentinel.sampled.surveys import susceptible_elements
from flustan.models.sentinel.sampled.walks import walks_of

SDS = ("Re_sd", "seeds_sd", "reported_sd", "drift_sd", "other_sd", "age_shift_sd")
SPREADS = (*SDS, "dispersion", "swab_dispersion")
DECLARED = len(SDS)  # the kind of a value that has a prior of its own
_OWN = ("susceptible", WEIGHT, "other_level", "seropositive")  # where each element is one group's
_NONE = fixed(0)
_SHARPNESS = 8  # of `near` in stan/functions/coordinates.stan


@dataclass(frozen=True, eq=False)
class Coordinate:
    name: str  # of the variable that it sets, or that its step leads to
    kind: int  # a place in SDS, or DECLARED
    group: Group | None  # whose data alone inform it
    prior: Prior = _NONE  # if declared


@dataclass(frozen=True, eq=False)
class Coordinates:
    design: Design
    layout: Layout
    each: list[Coordinate]
    ends: list[int]  # of the parts
    shared: Places  # the free ones that are sampled before any group's own
    own: list[Places]  # the rest, by group
    most_reported: int | None = None  # the place of the age for which the others wait, near 1

    @property
    def kinds(self) -> Places:
        return np.array([each.kind for each in self.each])

    @property
    def declared(self) -> list[Coordinate]:
        return [each for each in self.each if each.kind == DECLARED]

    def place(self, name: str) -> int:
        return next(n for n, each in enumerate(self.each) if each.name == name)

    def unit(self, name: str) -> Array:
        return 1.0 * np.array([each.name == name for each in self.each])

    def pools(self, group: Group, virus: str) -> list[str]:
        """The value that sets each mixing age's share susceptible; none if all are."""
        design = self.design
        names = susceptible_elements(design.settings, design.tables, self.layout, group, virus)
        relative = WEIGHT in design.parameters
        return [name.replace("susceptible", WEIGHT, 1) if relative else name for name in names]

    def felt_by(self, place: int) -> Places:
        """The free values that bear on the group at that place, with its own last."""
        group = self.layout.groups[place]
        shared = [n for n in self.shared if self.each[n].group in (None, group)]
        return np.array([*shared, *self.own[place]], np.intp)

    def largest(self, x: Array) -> float:
        """Of the weights, to which all pools of susceptible people are scaled."""
        weights = [
            near(x[n], c.prior) for n, c in enumerate(self.each) if c.name.startswith(WEIGHT)
        ]
        return float(max(weights, default=1))

    @property
    def signs(self) -> Array:
        """Moving the declared values' logs so, reporting against seeds, leaves the early counts."""
        return np.array(
            [{"seeds": -1.0, "reported": 1.0}.get(_stem(c.name), 0) for c in self.declared]
        )

    def logs(self, x: Array, largest: float) -> Array:
        """Those of the declared values, before `near`."""
        signs, top = self.signs, self.most_reported
        logs = x[:, : len(signs)] + math.log(largest) * signs
        if top is None or not self.each[top].prior.is_free:
            return logs
        held = np.log(near(logs[:, top], self.each[top].prior)) - logs[:, top]
        return logs + np.outer(held, signs * (np.arange(len(signs)) != top))

    def values(self, x: Array, group: Group, largest: float) -> dict[str, Array]:
        """What the group's equations take, from rows of `x`."""
        settings, logs = self.design.settings, self.logs(x, largest)
        found: dict[str, Array] = {}
        for n, each in enumerate(self.each):
            if each.group in (None, group):
                found[each.name] = (
                    near(logs[:, n], each.prior) if each.kind == DECLARED else x[:, n]
                )
        for name in [name for name in found if name.startswith(WEIGHT)]:
            found[name.replace(WEIGHT, "susceptible", 1)] = found[name] / largest
        size = group.people.sum() / self.layout.mean_people
        for virus in group.viruses:
            for name, times in (("Re", 1), ("seeds", size)):
                effect = found[f"effect on {group.variable(name, virus)}"]
                found[group.variable(name, virus)] = (
                    found[element(name, virus)] * times * np.exp(effect)
                )
        odds = np.exp(found[f"effect on {group.variable('reported')}"])
        for age in self.design.parameters["reported"].labels or [""]:
            found[group.variable("reported", age)] = with_odds(
                found[element("reported", age)], odds
            )
        root_weeks = math.sqrt(piece_days(settings, self.layout.spans) / 7)
        for virus in group.viruses:
            knots = drift_knots(self.design, self.layout, group, virus)
            found |= zip(
                knots, np.cumsum([found[k] for k in knots], axis=0) * root_weeks, strict=True
            )
        for walk in walks_of(self.layout, group):
            found |= zip(walk.knots, walk.to_knots.T @ [found[k] for k in walk.knots], strict=True)
        return found


def _stem(name: str) -> str:
    return name.partition("[")[0]


def near(log_x: Array, prior: Prior) -> Array:
    """exp(log_x), except near the ends of the prior's range."""
    if not prior.is_free:
        return np.full(np.shape(log_x), prior.low)
    kept = log_x
    if prior.low > 0:
        kept = kept + np.logaddexp(0, _SHARPNESS * (math.log(prior.low) - log_x)) / _SHARPNESS
    if math.isfinite(prior.high):
        kept = kept - np.logaddexp(0, _SHARPNESS * (log_x - math.log(prior.high))) / _SHARPNESS
    return np.exp(kept)


def score(log_x: Array, prior: Prior) -> Array:
    """Standard normal under the prior."""
    return special.ndtri(prior.cdf(near(log_x, prior)).clip(1e-15, 1 - 1e-15))


def log_for(value: float, prior: Prior) -> float:
    """What `near` turns into about `value`, or into the nearest that the prior makes plausible."""
    if not prior.is_free:
        return 0.0
    wanted = float(np.clip(value, *prior.quantile([0.002, 0.99])))
    logs = math.log(wanted) + np.linspace(-1, 1, 81)
    return float(np.interp(wanted, near(logs, prior), logs))


def spread_priors(design: Design) -> list[Prior]:
    absent = [fixed(0)] * len(SDS) + [fixed(1e30)] * 2
    return [
        design.parameters[name].priors[0] if name in design.parameters else instead
        for name, instead in zip(SPREADS, absent, strict=True)
    ]


def drift_knots(design: Design, layout: Layout, group: Group, virus: str) -> list[str]:
    labels = knot_labels(group.span_of(virus), piece_days(design.settings, layout.spans))
    return [f"drift[{label}]" for label in labels if design.settings.drift]


def coordinates_of(design: Design, layout: Layout) -> Coordinates:
    parameters, groups = design.parameters, layout.groups

    def owner(name: str) -> Group | None:
        """The longest name that fits, since one series' may begin another's."""
        label = name.partition("[")[2][:-1] + ","
        fitting = [
            group for group in groups if not group.name or label.startswith(f"{group.name},")
        ]
        return max(fitting, key=lambda group: len(group.name)) if _stem(name) in _OWN else None

    def declared(name: str, count: int = 1, instead: float = 1) -> list[Coordinate]:
        if name not in parameters:
            return [Coordinate(f"no {name}", DECLARED, None, fixed(instead))] * count
        pairs = zip(parameters[name].elements, parameters[name].priors, strict=True)
        own = [Coordinate(key, DECLARED, owner(key), prior) for key, prior in pairs]
        return own

    def steps(sd: str, names: list[str], group: Group) -> list[Coordinate]:
        return [Coordinate(name, SDS.index(sd), group) for name in names]

    parts = [
        declared("Re"),
        declared("seeds"),
        declared("reported"),
        declared("profile", len(layout.mixing_ages)),
        declared(WEIGHT if WEIGHT in parameters else "susceptible"),
        declared("early_reporting") + declared("late_reporting"),
        declared("effect", 0),
        declared("import_rate", instead=0),
        declared("other_level"),
        declared("year_end", len(layout.ages)),
        declared("ili_per_case") + declared("swab_enrichment"),
        declared("seropositive"),
        declared("seroconversion"),
        *([] for _ in SDS),
    ]
    effects, (reported, drift, other, by_age) = parts[-6:-4], parts[-4:]
    for group in groups:
        for virus in group.viruses:
            for part, name in zip(effects, ("Re", "seeds"), strict=True):
                part += steps(f"{name}_sd", [f"effect on {group.variable(name, virus)}"], group)
            drift += steps("drift_sd", drift_knots(design, layout, group, virus), group)
        reported += steps("reported_sd", [f"effect on {group.variable('reported')}"], group)
        shared, *own = walks_of(layout, group)
        other += steps("other_sd", shared.knots, group)
        knot_by_knot = zip(*(walk.knots for walk in own), strict=True)
        by_age += steps("age_shift_sd", [name for names in knot_by_knot for name in names], group)
    each = [coordinate for part in parts for coordinate in part]
    ends = [0, *np.cumsum(list(map(len, parts))).tolist()]

    # Those with a common sd come first, and so are whitened for whatever that sd is.
    sds = spread_priors(design)
    free = [
        n
        for n, c in enumerate(each)
        if (c.prior.is_free if c.kind == DECLARED else sds[c.kind].high > 0)
    ]
    free.sort(key=lambda n: each[n].kind)
    pooling = len(groups) > 1
    shared_places = [
        n
        for n in free
        if pooling and (each[n].group is None or SDS.index("drift_sd") > each[n].kind)
    ]
    rest = [n for n in free if n not in set(shared_places)]
    own_places = [
        np.array([n for n in rest if each[n].group in (None, group)], np.intp) for group in groups
    ]
    return Coordinates(design, layout, each, ends, np.array(shared_places, np.intp), own_places)
