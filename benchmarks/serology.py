"""Speed and results of `flustan fit serology`.

    python benchmarks/serology.py [gradient] [fit] [paper] [stranger] [--sera FILE] [--pairs FILE]

--sera is the real Hong Kong table (date,age,titre,count), and --pairs the same people's paired
titres (age,titre_pre,titre_post,count). Without them the simulated example stands in.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import cmdstanpy
import numpy as np
import pandas as pd
from measuring import children_cpu, cost_of
from scipy import stats

import flustan
from flustan.engine.runner import FAST, RK45, running
from flustan.engine.starts import find_modes
from flustan.models.serology import program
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


def gradient_seconds(sera: Path | pd.DataFrame, solver: int, draws: int, depth: int) -> float:
    """Processor time for each gradient inside NUTS, near the mode."""
    problem = program.problem(surveys.hong_kong(sera))
    with running(problem) as runner:
        mode = find_modes(runner, np.random.default_rng(1))[0].point
        controls = {"solver": solver, "steps_per_day": 1, "use_priors": 1, "detail": 0}
        before = children_cpu()
        fit = cmdstanpy.CmdStanModel(exe_file=runner.executable.path).sample(
            {**problem.data, **controls},
            inits=dict(mode),
            chains=1,
            seed=1,
            iter_warmup=0,
            iter_sampling=draws,
            adapt_engaged=False,
            step_size=0.005,
            max_treedepth=depth,
            show_progress=False,
        )
        # Each draw takes one gradient more than it has steps, and starting takes two.
        gradients = fit.method_variables()["n_leapfrog__"].sum() + draws + 2
        return (children_cpu() - before) / gradients


def gradient(options: argparse.Namespace) -> None:
    fast = gradient_seconds(options.sera, FAST, 100, 7)
    slow = gradient_seconds(options.sera, RK45, 2, 3)
    print(f"A gradient: fast {fast * 1e6:.0f} us, rk45 {slow:.2f} s, ratio {slow / fast:,.0f}")
    table = surveys.hong_kong(options.sera).tables["sera"]
    more = gradient_seconds(table.assign(count=100 * table["count"]), FAST, 100, 7)
    print(f"With 100 times the sera in the same cells: {more / fast:.2f} times as long")


def fit(options: argparse.Namespace) -> None:
    """The whole command, page included. Memory is summed over its processes."""
    with tempfile.TemporaryDirectory() as name:
        out = Path(name, "run")
        study = ["--study", surveys.STUDY]
        cost = cost_of("fit", "serology", options.sera, *study, "--seed", 1, "--out", out)
        timing = json.loads((out / "run.json").read_text())["timing"]
        size = pd.read_csv(out / "summary.csv")[["ess_bulk", "ess_tail"]].min().min()
    print(f"The fit: {cost}, {timing['gradients']:,} gradients, least effective size {size:.0f}")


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
    parts = {part.__name__: part for part in (gradient, fit, paper, stranger)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--sera", type=Path, default=surveys.STUDY.with_suffix(".csv"))
    parser.add_argument("--pairs", type=Path)
    parser.add_argument("--surveys", type=int, default=5)
    arguments = parser.parse_args()
    for chosen in arguments.parts or parts:
        parts[chosen](arguments)
