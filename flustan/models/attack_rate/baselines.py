"""The ages' shares with a high titre before the wave, which take their prior once between them.

A prior for each age would count once for each, so the total would move with the number of groups.
"""

from collections import Counter

import pandas as pd

from flustan.choices.parameters import priors_by_element
from flustan.models.attack_rate.methods import Analysis, survey_rounds
from flustan.models.interface import Design

SPREAD = 1.5  # of the half-normal prior on their sd, in logits; the old differ much from the young


def pooled_baselines(design: Design, analysis: Analysis) -> pd.Series:
    """Each age's share of the sera, among those whose `high_before` has the commonest prior."""
    if analysis.ages != "hierarchical" or "surveys" not in analysis.aged:
        return pd.Series(dtype=float)
    rounds, chosen = survey_rounds(design.tables["surveys"]), priors_by_element(design.parameters)
    priors = {age: chosen[f"high_before[{analysis.method},{age}]"] for age in rounds.index}
    texts = {age: str(prior) for age, prior in priors.items() if prior.is_free}
    commonest = [text for text, count in Counter(texts.values()).most_common(1) if count > 1]
    sera = (rounds["n_pre"] + rounds["n_post"])[[age for age in texts if texts[age] in commonest]]
    return sera / sera.sum()
