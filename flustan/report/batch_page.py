"""The overview of a batch of fits."""

import pandas as pd
import plotnine as p9

from flustan.report.content import Figure, Link, Section, Table
from flustan.report.theme import BLUE, GREY, ORANGE, VERMILION, plain_numbers
from flustan.report.wording import bounded, number
from flustan.results.records import Ensemble

_MOST_DRAWN = 100
_COLOURS = {"ok": BLUE, "caution": ORANGE, "failed": VERMILION}


def batch_sections(batch: Ensemble) -> list[Section]:
    if "groups" not in batch.tables:
        return []
    groups, column = batch.tables["groups"], batch.manifest["settings"]["by"]
    links = [
        group if pd.isna(page) else Link(group, page)
        for group, page in zip(groups["group"], groups["page"], strict=True)
    ]
    listing = pd.DataFrame({"group": links, "Verdict": groups["verdict"]})
    blocks: list[Figure | Table] = []
    if (summary := batch.tables.get("summary")) is not None:
        by_variable = summary.rename(columns={summary.columns[0]: "name"}).groupby("variable")
        # Where there is no Rt, every model puts its main estimate first.
        variable = "Rt_last" if "Rt_last" in by_variable.groups else summary["variable"].iloc[0]
        rows = by_variable.get_group(variable)
        middle, low, high = (rows[each].map(number) for each in ("median", "q2.5", "q97.5"))
        words = (middle + " (" + low + " to " + high + ")").set_axis(rows["name"])
        listing[f"{variable} (95% interval)"] = groups["group"].map(words)
        if "growing" in by_variable.groups:
            chances = by_variable.get_group("growing").set_index("name")["mean"].map(bounded)
            listing["Chance of growth"] = groups["group"].map(chances)
        drawn = rows.head(_MOST_DRAWN)
        caption = f"{variable} in each group: the median, with 50% and 95% intervals."
        caption += f" The first {_MOST_DRAWN} groups are drawn." * (len(rows) > _MOST_DRAWN)
        blocks.append(
            Figure("groups", caption, lambda: _forest(drawn, variable), 1.4 + 0.2 * len(drawn))
        )
    listing = listing.assign(Findings=groups["message"]).rename(columns={"group": column})
    caption = "Each group was fitted on its own. summary.csv has every estimate."
    return [Section("The groups", [*blocks, Table(caption, listing)])]


def _forest(rows: pd.DataFrame, variable: str) -> p9.ggplot:
    ordered = rows.sort_values("median").reset_index(drop=True).reset_index(names="place")
    labels = [name if len(name) < 30 else f"{name[:27]}..." for name in ordered["name"]]
    return (
        p9.ggplot(ordered, p9.aes("median", "place", yend="place", color="verdict"))
        + p9.geom_vline(xintercept=[1] * (variable == "Rt_last"), linetype="dashed", color=GREY)
        + p9.geom_segment(p9.aes(x="q2.5", xend="q97.5"), size=0.5, show_legend=False)
        + p9.geom_segment(p9.aes(x="q25", xend="q75"), size=1.6, show_legend=False)
        + p9.geom_point(p9.aes(shape="verdict"), size=2.6)
        + p9.scale_color_manual(_COLOURS)
        + p9.scale_shape_manual({"ok": "o", "caution": "^", "failed": "s"})
        + p9.scale_x_continuous(labels=plain_numbers)
        + p9.scale_y_continuous(breaks=list(ordered["place"]), labels=labels, expand=(0, 0.7))
        + p9.labs(x=variable, y="")
    )
