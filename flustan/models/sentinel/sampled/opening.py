"""Where the search for the mode begins: each epidemic's best Re and seeds on a grid."""

import numpy as np
from scipy import special

from flustan.choices.priors import Prior
from flustan.models.sentinel import generator
from flustan.models.sentinel.layout import Array, element
from flustan.models.sentinel.sampled.coordinates import Coordinates, log_for
from flustan.models.sentinel.sampled.means import Seen
from flustan.models.sentinel.sampled.splits import seen_shares

_RE_SCORES, _SEEDS_SCORES = np.linspace(-2.6, 2.6, 27), np.linspace(-3, 2.5, 17)
_SWABS_WORTH, _SIZE = 100, 4  # a week's swabs count for no more, and scatter so: the curve is rough
_WITH_SERA = 0.6  # the share susceptible


def opening(space: Coordinates, seen: list[Seen]) -> Array:
    design, layout = space.design, space.layout
    x = np.zeros(len(space.each))
    for place, each in enumerate(space.declared):
        x[place] = log_for(float(each.prior.quantile(0.5)), each.prior)

    def put(name: str, value: float) -> None:
        place = space.place(name)
        x[place] = log_for(value, space.each[place].prior)

    found = np.array([row for each in seen for row in _on_a_grid(space, each, x)])
    (Re, seeds), counted = found.T[:2], found[:, 2:]
    levels = np.log(counted).mean(axis=1)
    pools = np.exp(levels - levels.max()) if len(design.settings.viruses) > 1 else levels * 0 + 1
    pools *= _WITH_SERA if "sera" in design.tables else 1
    for (group, virus), pool in zip(layout.epidemics, pools, strict=True):
        for name in space.pools(group, virus):
            put(name, pool)
    x_reported = np.log(counted / pools[:, None])
    typical, reported = x_reported.mean(axis=0), design.parameters["reported"].elements
    for name, log in zip(reported, typical if len(reported) > 1 else [typical.mean()], strict=True):
        put(name, np.exp(log))

    sizes = np.array([group.people.sum() for group, _ in layout.epidemics]) / layout.mean_people
    viruses = np.array([virus for _, virus in layout.epidemics])
    for name, logs in (("Re", np.log(Re)), ("seeds", np.log(seeds * pools / sizes))):
        for virus in design.settings.viruses:
            put(element(name, virus), np.exp(logs[viruses == virus].mean()))
        for (group, virus), log in zip(layout.epidemics, logs, strict=True):
            place = space.place(f"effect on {group.variable(name, virus)}")
            x[place] = (place in space.shared) * (log - x[space.place(element(name, virus))])
    return x


def _grid(prior: Prior, scores: Array) -> tuple[Array, Array]:
    scores = scores if prior.is_free else np.zeros(1)
    return prior.quantile(special.ndtr(scores)), scores


def _on_a_grid(space: Coordinates, seen: Seen, x: Array) -> list[Array]:
    """For each virus: Re, the seeds, and by age the share counted, were everyone susceptible."""
    design, layout, group = space.design, space.layout, seen.group
    count = len(_RE_SCORES) * len(_SEEDS_SCORES)
    values = space.values(np.tile(x, (count, 1)), group, 1)
    values |= {name: np.ones(count) for name in values if name.startswith("susceptible")}
    penalties = []
    for virus in group.viruses:
        priors = [space.each[space.place(element(name, virus))].prior for name in ("Re", "seeds")]
        (Re, first), (seeds, second) = map(_grid, priors, (_RE_SCORES, _SEEDS_SCORES))
        for name, grid in zip(("Re", "seeds"), np.meshgrid(Re, seeds), strict=True):
            values[group.variable(name, virus)] = np.resize(grid, count)
        penalties.append(np.resize(first**2 + second[:, None] ** 2, count) / 2)

    ili, reported = np.nan_to_num(group.ili), design.parameters["reported"].priors
    tested = np.nan_to_num(group.own_tested).sum(axis=1).clip(max=_SWABS_WORTH)
    swabbed = tested / (ili.sum(axis=1) + 1)
    epidemics, found = generator.solve(design, layout, group, values), []
    for virus, epidemic, share, penalty in zip(
        group.viruses, epidemics, seen_shares(group, seen.splits), penalties, strict=True
    ):
        curves = (
            generator.weekly_infections(layout, group, epidemic) * group.coverage * seen.counted
            + 1e-9
        )
        observed, shapes = share * ili.sum(axis=1) * swabbed, curves.sum(axis=2) * swabbed + 1e-12
        counted = ((observed.sum() + 0.5) / shapes.sum(axis=1))[:, None]
        means = counted * shapes + 0.01
        fit = (observed * np.log(means) - (observed + _SIZE) * np.log(means + _SIZE)).sum(axis=1)
        low, middle, high = np.log([prior.quantile([0.16, 0.5, 0.84]) for prior in reported]).mean(
            axis=0
        )
        logs = np.log(counted[:, 0])
        implausible = (logs - middle) ** 2 / ((high - low) ** 2 / 4 + 0.1) / 2 + (
            5 * logs.clip(0)
        ) ** 2
        best = np.argmax(fit - penalty - implausible)
        by_age = (share @ ili + 0.5) / curves[best].sum(axis=0)
        own = [values[group.variable(name, virus)][best] for name in ("Re", "seeds")]
        found.append(np.array([*own, *by_age.clip(1e-9, 0.9)]))
    return found
