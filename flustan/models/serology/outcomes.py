"""For `calibrate`: what follows from parameter values, worked out apart from the Stan program."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from flustan.models.interface import Design
from flustan.models.serology.generator import course_of, reading_chances
from flustan.models.serology.population import mixing_of
from flustan.models.serology.survey import survey_of


def outcomes(design: Design, rows: pd.DataFrame) -> pd.DataFrame:
    survey = survey_of(design.settings, design.tables)
    mixing, cells = mixing_of(design.settings, design.tables), survey.cells

    def one(values: Mapping[str, float]) -> dict[str, float]:
        course, Rt = course_of(design, values, survey)
        infections = course.infections[-1].sum(axis=1)
        titres = course.titres[cells["elapsed"], cells["group"]]
        chances = reading_chances(design, survey, values, titres, cells["low"], cells["high"])
        by_age = zip(mixing.labels, infections / mixing.shares, strict=True)
        return {
            **{f"attack_rate[{age}]": rate for age, rate in by_age},
            "attack_rate_total": infections.sum(),
            "peak_day": survey.span.number + course.I.sum(axis=(1, 2)).argmax(),
            "Rt_peak": Rt.max(),
            "Rt_last": Rt[-1],
            "log_lik": cells["count"].to_numpy() @ np.log(chances.clip(1e-300)),
        }

    return pd.DataFrame(map(one, rows.to_dict("records")))
