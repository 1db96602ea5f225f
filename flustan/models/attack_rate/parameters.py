"""The attack-rate model's parameters. Each method has its own, as `name[METHOD]`."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from flustan.choices.parameters import Parameter, priors_by_element
from flustan.models.attack_rate.methods import (
    Analysis,
    ages_seen,
    analyses,
    high_before_labels,
    survey_rounds,
)
from flustan.models.attack_rate.settings import AttackRateSettings
from flustan.models.declarations import share
from flustan.models.interface import Design, Tables

# Each is a flat prior updated by people with confirmed infection (Lee et al. 2011).
FROM_2009 = {
    "sensitivity": "beta(675, 174)",
    "titre_sensitivity": "beta(46, 12)",
    "high_before": "beta(3, 55)",
    "pcr_sensitivity": "beta(731, 62)",
}
_FLAT = "uniform(0, 1)"
# The prior of the sd between pooled baselines is half-normal with this scale, in logits. The old
# differ much from the young.
BASELINE_SPREAD = 1.5


def declare(settings: AttackRateSettings, tables: Tables) -> list[Parameter]:
    own = analyses(settings, tables)

    def where(test: Callable[[Analysis], object]) -> list[str]:
        return [each.method for each in own if test(each)]

    def parameter(
        name: str, meaning: str, labels: Iterable[str], default: str = "", **more: Any
    ) -> Parameter:
        """Unless it says otherwise, a share with the paper's prior, or else a flat one."""
        distinct, prior = tuple(dict.fromkeys(labels)), default or FROM_2009.get(name, _FLAT)
        unused = more.pop("unused", "no method that is fitted has it") * (not distinct)
        return share(name, meaning, default=prior, labels=distinct, unused=unused, **more)

    with_swabs = where(lambda each: "lab" in each.uses)
    with_surveys = [each for each in own if "surveys" in each.uses]
    return [
        parameter("p", "share infected", settings.method, typical=0.2),
        parameter(
            "p_age",
            "share of an age group infected",
            (
                f"{each.method},{age}"
                for each in own
                if each.ages == "separate"
                for age in ages_seen(each, tables)
            ),
            typical=0.2,
            unused="ages are not separate",
        ),
        parameter(
            "age_sd",
            "spread between ages, on the logit scale",
            where(lambda each: each.ages == "hierarchical"),
            "halfnormal(1)",
            typical=0,
            unused="ages are not hierarchical",
            high=math.inf,
        ),
        parameter(
            "sensitivity",
            "share of the infected who seroconvert",
            where(lambda each: {"pairs", "questionnaire"} & set(each.uses)),
        ),
        parameter(
            "titre_sensitivity",
            "share of the infected whose low titre becomes high",
            (each.method for each in with_surveys),
        ),
        parameter(
            "high_before",
            "share with a high titre before the wave",
            (label for each in with_surveys for label in high_before_labels(each, tables)),
            # Baselines differ far more between viruses than assays do, so a survey of it decides.
            _FLAT if with_surveys and (tables["surveys"]["round"] == "pre").any() else "",
            may_equal_low=True,
        ),
        parameter(
            "p1",
            "share of the infected who consult for ILI",
            where(lambda each: "questionnaire" in each.uses),
            typical=0.2,
        ),
        parameter(
            "p2",
            "share of ILI consultations that are infections",
            where(lambda each: each.method in ("gp", "lab")),
            typical=0.625,
        ),
        parameter(
            "background",
            "share of the uninfected who consult for ILI",
            where(lambda each: each.method == "joint" and "questionnaire" in each.uses),
            typical=0.03,
            may_equal_low=True,
        ),
        parameter(
            "dispersion",
            "size of the negative binomial for doctors' reports (smaller is noisier)",
            where(lambda each: each.scores_reports),
            "inv_sqrt_halfnormal(1)",
            typical=3,
            high=math.inf,
        ),
        parameter("pcr_sensitivity", "share of the infected whose swab is positive", with_swabs),
        parameter(
            "p2_swabs",
            "share of ILI consultations that are infections, by the swabs",
            where(lambda each: each.method == "lab"),
            typical=0.625,
        ),
        parameter(
            "week_sd",
            "weekly step in that share, on the logit scale",
            with_swabs,
            "halfnormal(1)",
            typical=0.5,
            high=math.inf,
        ),
    ]


def pooled_baselines(design: Design, analysis: Analysis) -> pd.Series:
    """Each age's share of the sera, among those whose `high_before` has the commonest prior.

    They take that prior once between them, or the total would move with the number of groups.
    """
    if analysis.ages != "hierarchical" or "surveys" not in analysis.aged:
        return pd.Series(dtype=float)
    rounds, chosen = survey_rounds(design.tables["surveys"]), priors_by_element(design.parameters)
    priors = {age: chosen[f"high_before[{analysis.method},{age}]"] for age in rounds.index}
    texts = {age: str(prior) for age, prior in priors.items() if prior.is_free}
    commonest = [text for text, count in Counter(texts.values()).most_common(1) if count > 1]
    sera = (rounds["n_pre"] + rounds["n_post"])[[age for age in texts if texts[age] in commonest]]
    return sera / sera.sum()


def priors_from_2009(design: Design) -> list[str]:
    """The parameters that still have the paper's informative prior."""
    return [
        name
        for name, default in FROM_2009.items()
        if name in design.parameters and default in map(str, design.parameters[name].priors)
    ]


def prior_median(design: Design, name: str, method: str) -> float:
    parameter = design.parameters[name]
    return float(parameter.priors[parameter.labels.index(method)].quantile(0.5))
