"""The time-varying reporting of Dorigatti et al. (2012), at every plausible knot and last week.

python benchmarks/reporting_in_time.py

Each row is the maximum of the likelihood on the Italy 2009 example, with Poisson counts. `gain` is
that in log-likelihood over reporting by age alone. Their Table SI-5 has posterior means.
"""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flustan.api.jobs import prepare
from flustan.engine.runner import running
from flustan.engine.starts import find_modes
from flustan.models.sentinel.program import problem
from flustan.models.study import resolve_study

ITALY = Path(__file__).parents[1] / "data" / "italy-2009.toml"
PAPER = {"Re": 1.368, "seeds": 264, "early_reporting": 1.309, "late_reporting": 0.481, "gain": 30.8}
TREND = {name: PAPER[name] for name in ("early_reporting", "late_reporting")}


def best(fix: dict[str, float] | None = None, **settings: Any) -> dict[str, float]:
    study = resolve_study(
        "sentinel", ITALY, fix=fix, keywords={"overdispersion": False, **settings}
    )
    with running(problem(prepare(study).design)) as runner:
        mode = find_modes(runner, np.random.default_rng(1))[1][0]
        found = runner.evaluate(runner.optimise([mode.point], use_priors=False)[0].point)
    return {name: found[name].item() for name in PAPER if name in found} | {
        "gain": found["log_lik"].sum()
    }


if __name__ == "__main__":
    logging.getLogger("flustan").setLevel(logging.ERROR)
    rows = [{"end": "the paper", **PAPER}]
    for end in ("2009-W53", "2010-W07"):
        by_age = best(end=end)
        rows.append({"end": end, "trend": "none", "Re": by_age["Re"], "seeds": by_age["seeds"]})
        for week in range(44, 49):
            knot = pd.Timestamp.fromisocalendar(2009, week, 7).date()
            for trend, fix in (("free", None), ("the paper's", TREND)):
                found = best(fix, end=end, reporting="time", knot=knot)
                found["gain"] -= by_age["gain"]
                rows.append({"end": end, "knot": f"W{week}", "trend": trend, **found})
    print(pd.DataFrame(rows).round(3).to_string(index=False, na_rep=""))
