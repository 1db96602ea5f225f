"""Write data/arrivals-simulated.csv: when the first countries saw a made-up pandemic."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT / "tests")]
from simulators.world.sighted import sightings  # noqa: E402

scenario = {"imports": {"city": "Bangkok", "infections": 100}, "days": 200}
table = sightings(scenario, Re=1.8, kind="country", seed=1, delay=8)
table[table["date"] <= table["date"][39]].to_csv(ROOT / "data/arrivals-simulated.csv", index=False)
