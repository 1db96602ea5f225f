"""What a folder keeps of sera that are rows of people: when they were taken, and sums by round."""

import pandas as pd
import xarray as xr

from flustan.models.interface import Design, Inputs, Privacy, Tables
from flustan.models.serology.predictions import seropositive_on_curve
from flustan.models.serology.survey import BY_ROUND, FEWEST_SHOWN, survey_of
from flustan.results.records import Fit


def _is_personal(inputs: Inputs) -> bool:
    """In a table of counts, a 1 is not told from others of its date and age, if there are some."""
    sera = inputs.tables["sera"]
    alike = sera.groupby(list(sera.columns[:2]))["count"].transform("sum")
    return bool(((sera["count"] == 1) & (inputs.by_person | (alike < FEWEST_SHOWN))).any())


def _tables(design: Design) -> Tables:
    survey = survey_of(design.settings, design.tables)
    cells = survey.cells.assign(round=survey.cells["round"] + 1)
    cells = cells[cells.groupby(["round", "age"])["count"].transform("sum") >= FEWEST_SHOWN]
    sums = cells.groupby(["round", "group", "low", "high", "age", "titre"])["count"].sum()
    return {
        "sera": survey.batches[[*design.tables["sera"].columns[:2], "count"]],
        BY_ROUND: sums.reset_index()[["round", "age", "titre", "count"]],
    }


def _observations(design: Design, fit: Fit) -> tuple[pd.DataFrame, xr.Dataset]:
    survey = survey_of(design.settings, {**design.tables, **_tables(design)})
    series = fit.series.copy()
    for age in survey.ages:
        own = (series["series"] == "seroprevalence") & (series["group"] == age)
        series.loc[own, "observed"] = seropositive_on_curve(survey, age)
    observed = fit.posterior["observed_data"].to_dataset()
    return series, observed.where(observed["sera"].sum("titre") >= FEWEST_SHOWN)


PRIVACY = Privacy("sera", _is_personal, _tables, _observations)
