"""What surveillance makes of a simulated outbreak, person by person. Nothing here is flustan's."""

import numpy as np
import pandas as pd

FIRST_DAY = pd.Timestamp("2031-02-03")
ADMITTED, DYING = 0.015, 0.15  # of onsets, and of those admitted


def dated(days):
    return FIRST_DAY + pd.to_timedelta(days, "D")


def _later(days, mean, sd, rng):
    """The day on which each person's gamma delay ends. It starts at any hour of their own."""
    hours = rng.random(len(days)) + rng.gamma((mean / sd) ** 2, sd**2 / mean, len(days))
    return days + hours.astype(int)


def line_list(cases, mean_delay, rng):
    """Each of the daily `cases`, with its report, also if that comes after the last day."""
    onsets = np.repeat(np.arange(len(cases)), cases)
    reports = _later(onsets, mean_delay, mean_delay * rng.uniform(0.5, 1), rng)
    return pd.DataFrame({"date": dated(onsets), "report_date": dated(reports)})


def so_far(rows, days):
    """The daily counts as they stand at the end of so many days."""
    dates = dated(np.arange(days))
    counts = rows.loc[rows["report_date"] <= dates[-1], "date"].value_counts()
    return pd.DataFrame({"date": dates, "cases": counts.reindex(dates, fill_value=0).to_numpy()})


def by_week(table):
    """Whole weeks, up to the last day."""
    whole = table.iloc[len(table) % 7 :]
    weeks = whole.groupby(np.arange(len(whole)) // 7)
    return weeks.agg({name: "last" if name == "date" else "sum" for name in table})


def signals(onsets, rng):
    """Daily admissions and deaths, and weekly swabs of patients, some with other illness."""
    days = len(onsets)

    def counts(each):
        return np.bincount(each, minlength=days)[:days]

    admitted = np.repeat(np.arange(days), rng.binomial(onsets, ADMITTED))
    dying = admitted[rng.random(len(admitted)) < DYING]
    daily = pd.DataFrame({"date": dated(np.arange(days))})
    daily["admissions"] = counts(_later(admitted, 4, 3, rng)) + rng.poisson(0.3, days)
    daily["deaths"] = counts(_later(dying, rng.uniform(8, 12), 6, rng))
    consulting = np.repeat(np.arange(days), rng.binomial(onsets, 0.1))
    other = 250 * np.exp(rng.normal(0, 0.02, days).cumsum())
    patients = daily[["date"]].assign(
        influenza=counts(_later(consulting, rng.uniform(1, 3), 1.5, rng)), other=rng.poisson(other)
    )
    weeks = by_week(patients)
    positive = rng.hypergeometric(weeks["influenza"], weeks["other"], 400)
    return daily, weeks[["date"]].assign(positive=positive, tested=400)
