"""The sentinel doctors' reports on a calendar, with the gaps filled from their neighbours."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.models.attack_rate.methods import Analysis, age_labels, people_by_age
from flustan.models.attack_rate.surveillance import WEEK
from flustan.models.interface import Design
from flustan.models.solving import Array


@dataclass(frozen=True)
class Reports:
    """A period is a day or a week. Arrays have a row for each period that has reports."""

    periods: pd.DatetimeIndex  # the last day of each, with reports or without
    days: int  # in a period
    seen: NDArray[np.int64]  # the places in `periods` of those with reports
    groups: list[str]
    ili: Array  # (report, group)
    doctors: Array

    @property
    def per_doctor(self) -> Array:
        """With half a case spread over the wave, so that no total is zero."""
        return (self.ili + 0.5 / len(self.ili)) / self.doctors[:, None]

    @property
    def filling(self) -> Array:
        """(period, report): what each report lends to each period, by linear interpolation."""
        every = np.arange(len(self.periods))
        return np.array([np.interp(every, self.seen, own) for own in np.eye(len(self.seen))]).T

    @property
    def filled(self) -> Array:
        """(period, group): ILI for each doctor."""
        every = np.arange(len(self.periods))
        return np.column_stack([np.interp(every, self.seen, own) for own in self.per_doctor.T])

    @property
    def share_filled(self) -> float:
        return float(1 - self.per_doctor.sum() / self.filled.sum())


def reports_of(gp: pd.DataFrame, by_age: bool = False) -> Reports:
    time, days = (WEEK, 7) if WEEK in gp else ("date", 1)
    report, dates = pd.factorize(gp[time], sort=True)
    groups = age_labels({"gp": gp}) if by_age else ["all"]
    ili, doctors = np.zeros((len(dates), len(groups))), np.zeros(len(dates))
    group = pd.Index(groups).get_indexer(gp["age"]) if by_age else 0
    np.add.at(ili, (report, group), gp["ili"].to_numpy(float))
    np.maximum.at(doctors, report, gp["doctors"].to_numpy(float))
    periods = pd.date_range(dates[0], dates[-1], freq=f"{days}D")
    return Reports(periods, days, periods.get_indexer(dates), groups, ili, doctors)


def people_in(design: Design, groups: list[str]) -> Array:
    if groups == ["all"]:
        return np.array([design.settings.population], float)
    return people_by_age(design.settings, design.tables)[groups].to_numpy()


def exposures(design: Design, analysis: Analysis) -> Array:
    """(report, group): the ILI that each report would hold if everyone consulted once."""
    reports = reports_of(design.tables["gp"], "gp" in analysis.aged)
    # By group: the share of the wave's consultations in an average period with reports.
    a_report = reports.per_doctor.mean(axis=0) / reports.filled.sum(axis=0)
    share = reports.doctors[:, None] * design.settings.doctor_share * a_report
    return share * people_in(design, reports.groups)


def week_of_periods(reports: Reports, lab: pd.DataFrame) -> pd.DatetimeIndex:
    """A weekly report goes with the laboratory's week that holds its middle day."""
    middles = reports.periods - pd.Timedelta(days=reports.days // 2)
    return middles + pd.to_timedelta((lab[WEEK].iloc[0].day_of_week - middles.day_of_week) % 7, "D")


def weekly(reports: Reports, lab: pd.DataFrame) -> tuple[Array, Array]:
    """(week, group): ILI for each doctor, and the variance that Poisson counts leave in it."""
    lent = pd.DataFrame(reports.filling).groupby(week_of_periods(reports, lab)).sum().to_numpy()
    return lent @ reports.per_doctor, lent**2 @ (reports.per_doctor / reports.doctors[:, None])


def swabs_by_week(gp: pd.DataFrame, lab: pd.DataFrame) -> pd.DataFrame:
    """By each week that covers the reports: `tested`, `positive`, and its `weight` among them."""
    reports = reports_of(gp)
    totals = pd.Series(reports.filled[:, 0]).groupby(week_of_periods(reports, lab)).sum()
    swabs = lab.set_index(WEEK).reindex(totals.index, fill_value=0)
    return swabs.assign(weight=totals / totals.sum())
