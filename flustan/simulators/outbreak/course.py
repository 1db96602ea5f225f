"""What the chain takes from the outbreak model: its values, its days and its past."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.models.dynamics.parameters import multipliers, walked
from flustan.models.dynamics.spans import effect_labels, windows
from flustan.models.migration import migrated
from flustan.models.outbreak import ratio_walks
from flustan.models.outbreak.counting import Counting, counting_of, countings_of
from flustan.models.outbreak.equations import solve
from flustan.models.outbreak.generator import lay_out
from flustan.models.outbreak.timeline import timeline_of
from flustan.models.study import design_of, stored_choices
from flustan.results.records import Fit
from flustan.simulators.outbreak import seeding
from flustan.simulators.values import design_for, settings_for, values_for

_SHORTEST_DAYS = 0.002  # a posterior's tail reaches down to this: see stable_steps in solving.stan
_PERIODS = ["latent_days", "infectious_days", "waning_days", "ill_days"]
CHAIN_PARAMETERS = [
    *("Re", "R0", "susceptible", "symptomatic", "protected", "waning_days", "latent_days"),
    *("infectious_days", "seeds", "background", "ill_days"),
    *("delay_days", "delay_sd", "drift_sd", "import_rate"),
]


@dataclass(frozen=True, eq=False)
class Course:
    """The outbreak model's settings, and all that a row of its parameters' values means."""

    settings: Any
    values: pd.DataFrame  # a row for each run
    counting: Counting  # with at least the days to simulate
    multipliers: np.ndarray | None  # (run, day from the seeding), if transmission changes
    interventions: Mapping[str, tuple[int, int]]  # first and last day from the seeding, by label
    others: Sequence[Counting]  # the signals after the first
    own: Mapping[str, np.ndarray]  # `values`, with the signals' walks and the first one's names

    @property
    def constants(self) -> dict[str, float]:
        """The values that all runs share, for the record."""
        labelled = [name for name in self.values if name.startswith(("effect[", "weekday["))]
        used = self.values.filter([*CHAIN_PARAMETERS, *labelled])
        return {name: float(used[name].iloc[0]) for name in used if used[name].nunique() == 1}


def course_of(
    run: Fit | None,
    draws: pd.DataFrame,
    given: Mapping[str, Any],
    days: int,
    seed: int,
    keep_walk: bool = False,
) -> Course:
    """For each of `draws`, over so many `days` from the first fitted one.

    With `keep_walk`, to set `drift_sd` changes only the steps that follow the fitted ones.
    """
    for name in (
        "end",
        "per",
        "dispersion",
        "late",
        "as_of",
        "absent",
        *(["start"] if run else []),
    ):
        if name in given:
            raise InputError(f"--set {name} would have no effect on this simulation. Leave it out.")
    if run and "population" not in run.study:
        raise InputError(
            f"The fit of {run.manifest['label']} has no population, so it says nothing of how many "
            "people there are to infect. Fit again with --population, or use `flustan forecast`."
        )
    study = migrated(run.study) if run else {}
    settings = settings_for("outbreak", study, given)
    if not settings.first.is_count:
        raise InputError(
            f"A stochastic outbreak counts people, and the {settings.first.words} does not. Add a "
            "signal of counts, as in --set observe=incidence," + settings.first.name + "."
        )
    laid_out, tables = lay_out(
        settings, run.inputs if run else {}, None if run else max(days, 3), None
    )
    choices = [stored_choices(study, "study.toml")] if run else []
    values = values_for("outbreak", laid_out, tables, draws.assign(dispersion=1e9), given, choices)
    shortest = values.filter(_PERIODS).min().min()
    if values["seeds"].max() > seeding.MOST_SEEDS or shortest < _SHORTEST_DAYS:
        raise InputError(
            f"Periods must be at least {_SHORTEST_DAYS} days, and seeds at most 1e9. Check --set."
        )
    if keep_walk:
        values = values.assign(**draws.filter(regex=r"^drift\["))
    design = design_for("outbreak", laid_out, tables, values, choices)
    timeline = timeline_of(tables["cases"])
    further = max(0, -((len(timeline.days) - days) // timeline.interval))
    counting, *others = countings_of(design, further)
    times, span = None, counting.span
    each = {name: values[name].to_numpy() for name in values}
    own = counting.signal.own(ratio_walks.walked(others, each, np.random.default_rng([seed, 7])))
    if settings.changing:
        rng = np.random.default_rng([seed, 4])
        each = walked(laid_out, [span], each, rng, counting.days - span.days)
        times = multipliers(laid_out, span, each, counting.days).T
    interventions = dict(zip(effect_labels(laid_out), windows(laid_out, span), strict=True))
    settings = laid_out.model_copy(update={"start": timeline.span[0]}) if run else settings
    return Course(settings, values, counting, times, interventions, others, own)


def past_of(
    run: Fit,
    draws: pd.DataFrame,
    course: Course,
    given: Mapping[str, Any],
    day: int,
    rng: np.random.Generator,
) -> seeding.Past:
    """Each of `draws` as it was fitted, up to this `day` from the seeding."""
    design = design_of(run)
    counting = counting_of(design)
    settled = [name for name in ("population", "susceptible", "seeds") if name in given]
    if settled or counting.lead_days != course.counting.lead_days:
        raise InputError(
            f"--set {(settled or list(given))[0]} would change how the outbreak began, and "
            "--start-at takes the past as it was fitted. Leave out one or the other."
        )
    values = {name: draws[name].to_numpy() for name in draws}
    solved = {name: states[: day + 1] for name, states in solve(design, counting, values).items()}
    return seeding.as_it_stood(solved, values["symptomatic"], course.settings.completeness, rng)
