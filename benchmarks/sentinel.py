"""Real seasons with `--subtype all --drift` and default priors: each one's verdict and cost.

    python benchmarks/sentinel.py FOLDER [NAME...]

FOLDER holds the agencies' files that are named below. Times are also given against the bundled
Italy 2009 example, which is fitted first.
"""

import sys
import tempfile
from pathlib import Path

from measuring import cost_of

import flustan

_ITALY = "italy-2010-2015-ili.csv --swabs italy-2010-2015-swabs.csv --country Italy"
_US = (
    "ILINet.csv --swabs WHO_NREVSS_Clinical_Labs.csv "
    "--subtypes WHO_NREVSS_Public_Health_Labs.csv --country US"
)
SEASONS = {
    "italy-2018": "influnet-2018-19-cases.csv --swabs influnet-2018-19-viruses.csv --country Italy",
    **{f"italy-{y}": f"{_ITALY} --season {y}-{y + 1}" for y in range(2010, 2015)},
    "italy-pooled": f"{_ITALY} --pool season",
    **{f"us-{y}": f"{_US} --season {y}-{y + 1}" for y in (2017, 2022)},
}
# These had no part in the model's design.
OTHERS = {f"us-{y}": f"{_US} --season {y}-{y + 1}" for y in (2016, 2018, 2023)}


def fitted(name: str, words: list, usual: float | None = None) -> float:
    with tempfile.TemporaryDirectory() as folder:
        cost = cost_of("fit", "sentinel", *words, "--seed", 1, "--out", out := Path(folder, "run"))
        run = flustan.load(out)
    doubts = [each.code for each in run.findings if each.level != "note"]
    peaks = run.draws.filter(regex=r"^Rt_peak\[").median().round(2).to_dict()
    print(
        f"{name}: {run.verdict} {doubts}, {cost}, {cost.seconds / (usual or cost.seconds):.1f} "
        f"times the example, {run.manifest['timing']['attempts']} attempts, {peaks}",
        flush=True,
    )
    return cost.seconds


if __name__ == "__main__":
    usual = fitted("example", [Path(__file__).parents[1] / "data" / "italy-2009.toml"])
    for name in sys.argv[2:] or [*SEASONS, *OTHERS]:
        words = (SEASONS | OTHERS)[name].split()
        files = [Path(sys.argv[1], word) if word.endswith(".csv") else word for word in words]
        fitted(name, [*files, "--subtype", "all", "--drift"], usual)
