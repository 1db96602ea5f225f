"""Results of `flustan fit serology`.

    python benchmarks/serology.py [paper] [stranger] [--sera FILE] [--pairs FILE]

--sera is the real Hong Kong table (date,age,titre,count), and --pairs the same people's paired
titres (age,titre_pre,titre_post,count). Without them the simulated example stands in.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import flustan
from flustan.models.serology.survey import levels_of

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from models.serology import surveys  # noqa: E402

VARIANTS = {
    "full": {},
    "hidden_immunity 0.15": {"fix": {"hidden_immunity": 0.15}},
    "no age differences": {"boost_by_age": False, "protection_by_age": False},
    "sir": {"variant": "sir"},
}


def paper(options: argparse.Namespace) -> None:
    runs = {
        name: flustan.fit("serology", options.sera, study=surveys.STUDY, seed=1, **choices)
        for name, choices in VARIANTS.items()
    }
    columns = {}
    for name, run in runs.items():
        last_Rt = run.series[run.series["series"] == "Rt"].tail(1).assign(variable="last Rt")
        rows = pd.concat([run.summary[run.summary["sd"] > 0], last_Rt]).set_index("variable")
        ends = rows[["median", "q2.5", "q97.5"]].map("{:.3g}".format)
        columns[name] = ends["median"] + " (" + ends["q2.5"] + "-" + ends["q97.5"] + ")"
    print(pd.concat(columns, axis=1).fillna("").to_string())
    titre_runs = {name: run for name, run in runs.items() if name != "sir"}
    for compared in (titre_runs, runs):
        print(flustan.compare(compared).round(1).to_string(index=False))
    if options.pairs:
        pairs = pd.read_csv(options.pairs)
        before, after = (levels_of(pairs[name])[0] for name in ("titre_pre", "titre_post"))
        rises = pairs.assign(antibody=pairs["count"] * (before > 0))[after - before >= 2]
        sums = rises.groupby("age")[["antibody", "count"]].sum()
        sums.loc["all"] = sums.sum()
        for age, (some, every) in sums.iterrows():
            low, high = stats.binomtest(some, every).proportion_ci()
            print(f"{age}: {some} of {every} fourfold rises had antibody ({low:.0%} to {high:.0%})")


def stranger(options: argparse.Namespace) -> None:
    """How often the 95% intervals hold the truth, over simulated surveys."""
    truth, held = pd.Series(surveys.ITALIAN_TRUTH), []
    for seed in range(1, options.surveys + 1):
        with tempfile.TemporaryDirectory() as name:
            sera = surveys.italian_survey(Path(name), seed)
        run = flustan.fit("serology", sera, seed=seed, **surveys.ITALY)
        rows = run.summary.set_index("variable").loc[truth.index]
        held.append(truth.between(rows["q2.5"], rows["q97.5"]))
        Re = rows.loc["Re", ["median", "q2.5", "q97.5"]].astype(float).round(2).tolist()
        print(f"Survey {seed}: {run.verdict}, Re {Re}, {run.manifest['timing']}", flush=True)
    print(f"{np.sum(held)} of {np.size(held)} intervals hold the truth")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (paper, stranger)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--sera", type=Path, default=surveys.STUDY.with_suffix(".csv"))
    parser.add_argument("--pairs", type=Path)
    parser.add_argument("--surveys", type=int, default=5)
    arguments = parser.parse_args()
    for chosen in arguments.parts or parts:
        parts[chosen](arguments)
