"""What each observation is expected to be, and its likelihood, apart from the Stan program."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from flustan.models.interface import Design
from flustan.models.sentinel import generator
from flustan.models.sentinel.generator import Draws, Epidemic, columns
from flustan.models.sentinel.layout import Array, Group, Layout
from flustan.models.sentinel.sampled.parameters import NO_NOISE
from flustan.models.sentinel.sampled.splits import Splits, in_bands, splits_of
from flustan.models.sentinel.sampled.surveys import Surveys, surveys_of
from flustan.models.sentinel.sampled.walks import Walk, walks_of

_LEAST = 1e-9  # of a mean, as in stan/functions/counts.stan


@dataclass(frozen=True, eq=False)
class Seen:
    """One group's observations."""

    group: Group
    walks: list[Walk]
    splits: Splits
    surveys: list[Surveys]  # by virus; none without sera

    @property
    def counted(self) -> np.ndarray:
        return ~np.isnan(self.group.ili)

    @property
    def sera(self) -> Array:
        """The positives, and the numbers tested."""
        rows = [each.rows[["positive", "n"]].to_numpy(float) for each in self.surveys]
        return np.vstack([np.zeros((0, 2)), *rows]).T


def seen_in(design: Design, layout: Layout, group: Group) -> Seen:
    viruses = group.viruses if "sera" in design.tables else ()
    surveys = [surveys_of(design.settings, design.tables, layout, group, each) for each in viruses]
    return Seen(group, walks_of(layout, group), splits_of(design, layout, group), surveys)


@dataclass(frozen=True, eq=False)
class Means:
    epidemics: list[Epidemic]
    causes: Array  # (draw, cause, week, age): ILI due to each virus, and last to other illness
    swabbed: Array  # the same, as the swabs meet them
    sides: Array  # (2, draw, split): each side's share of those
    sera: Array  # (draw, survey): the share positive


def means_of(
    design: Design,
    layout: Layout,
    seen: Seen,
    draws: Draws,
    further_weeks: int = 0,
    rng: np.random.Generator | None = None,
) -> Means:
    """With `rng`, the walks of other illness and of the ages go on by chance in further weeks."""
    group, splits = seen.group, seen.splits
    epidemics = generator.solve(design, layout, group, draws, further_weeks)
    influenza = generator.influenza_of(design, layout, group, draws, epidemics)
    other = _other(design, layout, seen, draws, further_weeks)[:, None]
    if rng is not None:
        common, *own = (walk.carried_on(draws, further_weeks, rng) for walk in seen.walks)
        shifts = np.stack(own or [0 * common], axis=-1)[:, None]
        shifts -= shifts.mean(axis=-1, keepdims=True)
        influenza[:, :, -further_weeks:] *= np.exp(shifts)
        other[:, :, -further_weeks:] *= np.exp(shifts + common[:, None, :, None])
    enrichment, per_case = (
        columns(draws, [name])[..., None, None] for name in ("swab_enrichment", "ili_per_case")
    )
    more = (per_case - 1) * influenza.sum(axis=1, keepdims=True)
    other = np.where(more >= 0, other + more, other**2 / (other + np.abs(more)))
    swabbed = np.concatenate([influenza * enrichment, other], axis=1)
    in_bands = np.einsum("dksa,sa->dsk", swabbed[:, :, splits.rows["week"].to_numpy()], splits.ages)
    sets = np.einsum("dsk,isk->ids", in_bands, splits.sides).clip(_LEAST)
    ends = layout.week_ends(design.settings, group)
    sera = [_sera(ends, *each, draws) for each in zip(seen.surveys, epidemics, strict=False)]
    return Means(
        epidemics,
        np.concatenate([influenza, other], axis=1),
        swabbed,
        sets[:2] / sets[2],
        np.hstack([np.zeros((len(other), 0)), *sera]),
    )


def _other(design: Design, layout: Layout, seen: Seen, draws: Draws, further_weeks: int) -> Array:
    group, logs = seen.group, seen.walks[0].logs(draws, further_weeks)[..., None]
    names = [group.variable("other_level", walk.age) for walk in seen.walks[1:] or seen.walks]
    level = columns(draws, names)[:, None] * layout.people_by_age(group)
    return level * np.exp(logs) * generator.consulting(design, layout, group, draws, further_weeks)


def _sera(ends: np.ndarray, surveys: Surveys, epidemic: Epidemic, draws: Draws) -> Array:
    share = np.einsum("wda,swa->ds", np.diff(epidemic.infected[ends], axis=0), surveys.weights)
    share *= columns(draws, ["seroconversion"])
    for place, name in enumerate(surveys.baselines):
        share[:, place] += np.asarray(draws[name]) if name else 0
    # A high share at the start, with many infected, could pass 1.
    return (1 - _LEAST - np.logaddexp(0, 200 * (1 - share)) / 200).clip(_LEAST)


def apparent(design: Design, layout: Layout, means: Means) -> Array:
    """(draw, week, age): ILI times the share positive among the swabs that overlap its age."""
    bands = in_bands(layout, design.tables["swabs"].drop_duplicates("age"))
    among = means.swabbed @ (bands.T @ (bands > 0))
    return means.causes.sum(axis=1) * among[:, :-1].sum(axis=1) / among.sum(axis=1).clip(1e-300)


def sizes_of(draws: Draws, count: int) -> list[Array]:
    """The dispersions of ILI and of swabs, each as (draw, 1)."""
    given = [
        np.asarray(draws[name], float) if name in draws else np.inf
        for name in ("dispersion", "swab_dispersion")
    ]
    return [np.broadcast_to(1 / (1 / each + 1 / NO_NOISE), count)[:, None] for each in given]


def ili_log_lik(seen: Seen, means: Means, size: Array | float) -> Array:
    """Like the two below, it is for each draw, and up to a constant."""
    ili, mean = seen.group.ili[seen.counted], means.causes.sum(axis=1)[:, seen.counted]
    terms = ili * np.log(mean / (mean + size)) - size * np.log1p(mean / size)
    return (terms + special.gammaln(ili + size) - special.gammaln(size)).sum(axis=1)


def swabs_log_lik(seen: Seen, means: Means, size: Array | float) -> Array:
    (this, that), (found, among) = (
        size * means.sides,
        seen.splits.rows[["found", "among"]].to_numpy().T,
    )
    return (special.betaln(this + found, that + among - found) - special.betaln(this, that)).sum(
        axis=1
    )


def sera_log_lik(seen: Seen, means: Means) -> Array:
    positive, tested = seen.sera
    return np.log(means.sera) @ positive + np.log1p(-means.sera) @ (tested - positive)
