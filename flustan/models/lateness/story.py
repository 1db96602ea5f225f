"""Late reports in a fit's findings, sentences and methods."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from flustan.messages.findings import Finding
from flustan.models.interface import Design
from flustan.models.lateness.settings import LEARNT, UNKNOWN, Late
from flustan.report.wording import date_in_words, listed, number, percent
from flustan.results.records import Fit

_LONG, _LEANS = 0.7, 0.4  # a quantile of the delay's prior, and the posterior's share above it


def leans_on_delay(design: Design, fit: Fit, element: str = "late_days") -> bool:
    """Whether the data make a long delay much likelier than its prior does."""
    if not design.estimates("late_days") or element not in fit.draws:
        return False
    parameter = design.parameters["late_days"]
    prior = parameter.priors[parameter.elements.index(element)]
    return bool(np.mean(fit.draws[element] > prior.quantile(_LONG)) > _LEANS)


def findings(design: Design, fit: Fit) -> Iterator[Finding]:
    parameter = design.parameters.get("late_days")
    for element in parameter.elements if parameter else ():
        if leans_on_delay(design, fit, element):
            what = element.partition("[")[2][:-1]
            yield Finding(
                "note",
                "may_be_late",
                f"The newest counts{f' of {what}' * bool(what)} are low for the trend before them, "
                "and the fit allows that they are only incomplete.",
                "Report dates or earlier versions would settle it. If the counts are final, add "
                "--late none.",
            )


def sentence(nowcast: pd.DataFrame, what: str = "The count") -> str:
    """Of the last of these rows of series.csv."""
    last = nowcast.iloc[-1]
    when = f"day {last['day']}" if pd.isna(last["date"]) else date_in_words(last["date"])
    low, middle, high = (number(last[name]) for name in ("q2.5", "median", "q97.5"))
    return (
        f"{what} for {when}, now {last['observed']:,.10g}, should reach {middle} (95% interval "
        f"{low} to {high})."
    )


def methods(late: Late | None, what: str = "counts") -> str:
    if late == UNKNOWN:
        return f"The last three weeks' {what} could be incomplete, by a Weibull delay."
    if late == LEARNT:
        return (
            f"The shares reported so far of the latest {what} were estimated by a chain ladder, "
            "with an sd from its errors on earlier dates."
        )
    if isinstance(late, tuple):
        shares = listed(list(map(percent, late)))
        return f"The latest {what} were taken as about {shares} complete, newest first."
    return ""
