"""Fit data/world/gravity.toml to a table of real travel, in the format that scenarios take.

python scripts/fit_gravity.py FOLDER      # holds cities.csv and travel.csv
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm  # plotnine brings it

from flustan.simulators.world import gravity
from flustan.simulators.world.reading import built_in_cities

TARGET = Path(__file__).resolve().parents[1] / "data" / "world" / "gravity.toml"
# Variance as mean^1.5. Thin routes decide when remote cities are reached, and under a Poisson fit
# the busiest would drown them out.
FAMILY = sm.families.Tweedie(var_power=1.5)


def same_cities(theirs: pd.DataFrame, ours: pd.DataFrame, within_km: float = 60) -> pd.Series:
    """The row number in `ours` of each of `theirs` that has a match, going by position."""
    here = theirs[["latitude", "longitude"]].to_numpy().T[:, :, None]
    km = gravity.kilometres(*here, *ours[["latitude", "longitude"]].to_numpy().T)
    return pd.Series(km.argmin(1), theirs.index)[km.min(1) < within_km]


def fit(folder: Path) -> dict[str, float]:
    ours = built_in_cities()
    theirs = pd.read_csv(folder / "cities.csv", keep_default_na=False, index_col="city")
    travel = pd.read_csv(folder / "travel.csv", keep_default_na=False)
    place = same_cities(theirs, ours)
    origin, destination = (travel[end].map(place) for end in ("origin", "destination"))
    known = origin.notna() & destination.notna()
    flows = np.zeros((len(ours), len(ours)))
    ends = origin[known].to_numpy(int), destination[known].to_numpy(int)
    np.add.at(flows, ends, travel.loc[known, "travellers"])
    matched = np.unique(place)
    pairs = tuple(matched[end] for end in np.triu_indices(len(matched), 1))
    design = pd.DataFrame({name: term[pairs] for name, term in gravity.terms(ours)}, dtype=float)
    print(f"{len(matched)} cities in common, {len(design):,} pairs")
    return sm.GLM((flows + flows.T)[pairs] / 2, design, family=FAMILY).fit().params.to_dict()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    lines = [f"{name} = {value:.3f}\n" for name, value in fit(Path(sys.argv[1])).items()]
    heading = "# Coefficients of the log of daily travellers. Written by scripts/fit_gravity.py.\n"
    TARGET.write_text(heading + "".join(lines), encoding="utf-8")
