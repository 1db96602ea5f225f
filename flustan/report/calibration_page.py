"""The page of a calibration."""

from functools import partial

import numpy as np
import pandas as pd
import plotnine as p9
from scipy import stats

from flustan.report.content import Figure, Section, Table
from flustan.report.theme import BLUE, GREY, INK, percents
from flustan.report.wording import percent
from flustan.results.calibration import INTERVALS
from flustan.results.records import Ensemble

_BINS = 10
_PER_FIGURE = 12


def calibration_sections(calibration: Ensemble) -> list[Section]:
    ranks, coverage, fits = (calibration.tables[name] for name in ("ranks", "coverage", "fits"))
    ranked = coverage.loc[coverage["rank_p"].notna(), "variable"].tolist()
    caption = (
        "Where each truth ranked among its posterior draws. Bars should be level, and nearly all "
        "in the grey 99% band. A U means intervals too narrow, a hump too wide, a slope a bias."
    )
    shares = [ranked[first : first + _PER_FIGURE] for first in range(0, len(ranked), _PER_FIGURE)]
    histograms = [
        Figure(f"ranks-{n}", caption, partial(_rank_plot, ranks, names), _height(len(names)))
        for n, names in enumerate(shares, start=1)
    ]
    dots = Figure(
        "coverage",
        "How often each interval held the truth. Grey is where chance puts 99% of sound ones.",
        lambda: _coverage_plot(coverage),
        1.3 + 0.24 * len(coverage),
    )
    shown = {
        "Variable": coverage["variable"],
        "Fits": coverage["fits"],
        "50% interval": coverage["covered_50"].map(percent),
        "95% interval": coverage["covered_95"].map(percent),
        "Ranks uniform, p": coverage["rank_p"],
    }
    table = Table("The p-value is Kolmogorov and Smirnov's, for one variable.", pd.DataFrame(shown))
    outcomes = fits["outcome"].value_counts().rename_axis("Outcome").reset_index(name="Fits")
    return [
        Section("Coverage", [dots, table]),
        Section("Ranks", histograms),
        Section("The fits", [Table("Every fit that was attempted.", outcomes)]),
    ]


def _height(panels: int) -> float:
    return 0.6 + 1.4 * -(-panels // 3)


def _rank_plot(ranks: pd.DataFrame, names: list[str]) -> p9.ggplot:
    edges, frames = np.linspace(0, 1, _BINS + 1), []
    for name in names:
        own = ranks.loc[ranks["variable"] == name, "rank"]
        low, high = stats.binom.interval(0.99, len(own), 1 / _BINS)
        bars = {"left": edges[:-1], "right": edges[1:], "fits": np.histogram(own, edges)[0]}
        frames.append(pd.DataFrame({"variable": name, **bars, "low": low, "high": high}))
    rows = pd.concat(frames, ignore_index=True)
    rows["variable"] = pd.Categorical(rows["variable"], names)
    return (
        p9.ggplot(rows, p9.aes(xmin="left", xmax="right"))
        + p9.geom_rect(p9.aes(ymin="low", ymax="high"), fill="#DDDDDD")
        + p9.geom_rect(p9.aes(ymin=0, ymax="fits"), fill=BLUE, alpha=0.7, color="white", size=0.3)
        + p9.facet_wrap("variable", ncol=3)
        + p9.scale_x_continuous(breaks=[0, 0.5, 1], labels=["0", "0.5", "1"])
        + p9.labs(x="Rank of the truth", y="Fits")
    )


def _coverage_plot(coverage: pd.DataFrame) -> p9.ggplot:
    frames = []
    for column, level in INTERVALS.items():
        low, high = (
            stats.binom.interval(0.99, coverage["fits"], level) / coverage["fits"].to_numpy()
        )
        own = {"covered": coverage[column], "low": low, "high": high, "level": level}
        frames.append(pd.DataFrame({"variable": coverage["variable"], **own}))
    rows = pd.concat(frames, ignore_index=True)
    rows["variable"] = pd.Categorical(rows["variable"], coverage["variable"][::-1])
    rows["panel"] = rows["level"].map("{:.0%} interval".format)
    return (
        p9.ggplot(rows, p9.aes("covered", "variable"))
        + p9.geom_segment(p9.aes(x="low", xend="high", yend="variable"), color="#DDDDDD", size=4)
        + p9.geom_vline(p9.aes(xintercept="level"), color=GREY, linetype="dashed")
        + p9.geom_point(color=INK, size=2)
        + p9.facet_wrap("panel", scales="free_x")
        + p9.theme(panel_spacing_x=0.06)
        + p9.scale_x_continuous(labels=percents)
        + p9.labs(x="Fits in which it held the truth", y="")
    )
