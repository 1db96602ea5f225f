"""The page of `simulate conditioned`, after Figure S9 of Mathews et al. (2007)."""

import pandas as pd
import plotnine as p9

from flustan.report.content import Figure, Section
from flustan.report.curves import curve_panels
from flustan.report.theme import BLUE, GREEN, INK, ORANGE, SKY, plain_numbers, time_axis
from flustan.results.records import Ensemble
from flustan.results.summaries import quantile_columns

_HIDDEN = {
    "Susceptible": ["S"],
    "Latent": ["E1", "E2"],
    "Infectious, known": ["I"],
    "Infectious, silent": ["A"],
    "Immune for now": ["R", "T"],
    "Lastingly protected": ["L"],
}


def conditioned_sections(simulation: Ensemble) -> list[Section]:
    runs, states, data = (simulation.tables[name] for name in ("runs", "states", "input/cases"))
    if states.empty:
        return [Section("Histories", ["No run matched all the data, so there is nothing to draw."])]
    done = runs[runs["completed"] == 1]
    typical = done["run"].iloc[(done["score"] - done["score"].median()).abs().argmin()]
    times = data.drop(columns="cases")
    example = Figure(
        "example",
        f"Run {typical}, whose score is nearest the median. Above: its onsets, of which those "
        "recorded are the data. Below: the tries spent on each count.",
        lambda: _example(states[states["run"] == typical].reset_index(drop=True), data),
        4.6,
    )
    scores = Figure(
        "scores",
        "The score, the sum of log(1 + tries) over the counts, of each completed run. The dashed "
        "line is the median.",
        lambda: (
            p9.ggplot(done, p9.aes("score"))
            + p9.geom_histogram(bins=40, fill=BLUE, alpha=0.75)
            + p9.geom_vline(xintercept=done["score"].median(), linetype="dashed", color=INK)
            + p9.labs(x="Score", y="Runs")
        ),
        2.6,
    )

    def people(columns: list[str]) -> pd.DataFrame:
        by_run = states[columns].sum(axis=1).to_numpy().reshape(len(done), -1)
        return times.assign(**quantile_columns(by_run))

    hidden = Figure(
        "states",
        "Hidden states over the completed runs: medians with 50% and 95% intervals. Each count is "
        "matched in turn, without looking ahead, so these are not a posterior.",
        lambda: curve_panels(
            pd.concat(people(columns).assign(state=name) for name, columns in _HIDDEN.items()),
            "People",
            panels="state",
            columns=3,
        ),
        3.8,
    )
    return [Section("One history", [example]), Section("All completed runs", [scores, hidden])]


def _example(history: pd.DataFrame, data: pd.DataFrame) -> p9.ggplot:
    times = data.drop(columns="cases")
    parts = {
        "Recorded": ("Onsets", data["cases"].astype(float).fillna(0), BLUE),
        "Unrecorded": ("Onsets", history["unrecorded"], SKY),
        "Tries that died out": ("Tries", history["extinctions"], GREEN),
        "Other tries": ("Tries", history["tries"] - history["extinctions"], ORANGE),
    }
    rows = pd.concat(times.assign(part=name, panel=p, y=y) for name, (p, y, _) in parts.items())
    rows["part"] = pd.Categorical(rows["part"], list(parts))
    time, scale = time_axis(times)
    return (
        p9.ggplot(rows.reset_index(drop=True), p9.aes(time, "y", fill="part"))
        + p9.geom_col(position=p9.position_stack(reverse=True))
        + p9.facet_wrap("panel", ncol=1, scales="free_y")
        + p9.scale_fill_manual([colour for _, _, colour in parts.values()])
        + scale
        + p9.scale_y_continuous(labels=plain_numbers)
        + p9.labs(y="")
    )
