"""Fifty outbreak fits on one worker and on two, and the cost around each fit.

python benchmarks/batch.py
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import flustan

GROUPS = 50


def regions(file: Path) -> None:
    given = {"population": 20_000, "R0": 2, "susceptible": 0.8, "symptomatic": 0.5}
    tables = flustan.simulate("data", set=given, days=60, runs=GROUPS, seed=1).tables
    curves = {n: tables[f"set-{n}/cases-simulated"] for n in range(1, GROUPS + 1)}
    pd.concat(curves, names=["region"]).reset_index(0).to_csv(file, index=False)


def main() -> None:
    flustan.setup()
    seconds = {}
    with tempfile.TemporaryDirectory() as scratch:
        regions(data := Path(scratch, "regions-simulated.csv"))
        for jobs in (1, 2):
            out = Path(scratch, str(jobs))
            command = [sys.executable, "-m", "flustan", "fit", "outbreak", data, "--by", "region"]
            command += ["--population", "20000", "--seed", "1", "--jobs", str(jobs), "--no-report"]
            began = time.monotonic()
            subprocess.run([*command, "--out", out], check=True, capture_output=True)
            seconds[jobs] = time.monotonic() - began
            timing = pd.DataFrame(
                json.loads(file.read_text())["timing"] for file in out.glob("runs/*/run.json")
            ).mean()
            each = jobs * seconds[jobs] / GROUPS
            size = sum(file.stat().st_size for file in out.rglob("*")) / GROUPS
            print(
                f"{jobs} at once: {seconds[jobs]:.0f} s. A fit holds its worker for {each:.2f} s: "
                f"{timing['sampling_seconds']:.2f} sampling, "
                f"{timing['fit_seconds'] - timing['sampling_seconds']:.2f} in starts, checks and "
                f"predictions, and {each - timing['fit_seconds']:.2f} around the fit. "
                f"It writes {size / 1e6:.1f} MB."
            )
        # With nothing left to fit, only the part that no worker can share remains.
        began = time.monotonic()
        flustan.fit("outbreak", data, by="region", population=20_000, seed=1, out=out, report=False)
        print(f"reading and gathering: {1000 * (time.monotonic() - began) / GROUPS:.0f} ms a group")
    print(f"two against one: {seconds[1] / seconds[2]:.2f}")


if __name__ == "__main__":
    main()
