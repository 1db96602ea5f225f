"""Five Italian seasons, pooled in one fit.

    python benchmarks/sentinel.py FOLDER

FOLDER holds italy-2010-2015-ili.csv and italy-2010-2015-swabs.csv, from Influnet and FluNet.
"""

import sys
import tempfile
from pathlib import Path

from measuring import cost_of

import flustan

if __name__ == "__main__":
    ili, swabs = (Path(sys.argv[1], f"italy-2010-2015-{role}.csv") for role in ("ili", "swabs"))
    words = [ili, "--swabs", swabs, "--pool", "season", "--country", "Italy", "--seed", 1]
    with tempfile.TemporaryDirectory() as folder:
        cost = cost_of("fit", "sentinel", *words, "--out", out := Path(folder, "run"))
        run = flustan.load(out)
    print(f"{cost}, {run.manifest['timing']['gradients']:,} gradients, verdict {run.verdict}.")
