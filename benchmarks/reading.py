"""Time and memory to read a simulated line list, in each form, against pandas on the same file.

    python benchmarks/reading.py [--rows 1000000]

Each reading runs in a process of its own, so its peak memory includes Python and the libraries.
Needs Linux or macOS.
"""

import argparse
import csv
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FORMS = {
    "plain CSV": "plain.csv",
    "all cells quoted": "quoted.csv",
    "a quoted comma in each row": "commas.csv",
    "a time of day in each cell": "timestamps.csv",
    "UTF-16, semicolons, 31.01.2020": "windows.csv",
    "Parquet": "cases.parquet",
}
REPEATS = 3  # of which the quickest counts
WINDOWS = {"sep": ";", "encoding": "utf-16", "decimal": ","}


def write_files(folder: Path, rows: int) -> None:
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(1)
    onset = pd.Series(pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.gamma(9, 9, rows), "D"))
    cases = pd.DataFrame(
        {
            "id": np.arange(rows),
            "onset": onset.dt.floor("D"),
            "age": rng.integers(0, 95, rows),
            "sex": rng.choice(["female", "male"], rows),
            "district": rng.choice(["Zürich", "Genève", "Basel-Stadt", "Ticino"], rows),
            "temperature": rng.normal(38.6, 0.6, rows).round(1),
            "outcome": rng.choice(["recovered", "admitted", "unknown"], rows),
        }
    )
    cases.to_csv(folder / "plain.csv", index=False)
    cases.to_csv(folder / "quoted.csv", index=False, quoting=csv.QUOTE_ALL)
    cases.assign(district=cases["district"] + ", CH").to_csv(folder / "commas.csv", index=False)
    cases.assign(onset=onset.dt.floor("s")).to_csv(folder / "timestamps.csv", index=False)
    dotted = cases["onset"].astype("category").cat.rename_categories(lambda d: f"{d:%d.%m.%Y}")
    cases.assign(onset=dotted).to_csv(folder / "windows.csv", index=False, **WINDOWS)
    cases.to_parquet(folder / "cases.parquet")


def read_once(reader: str, path: Path) -> None:
    import pandas as pd

    from flustan.tables.counts.curve import read_curve
    from flustan.tables.options import Reading

    began = time.process_time()
    if reader == "flustan":
        daily = read_curve(path, Reading()).frame["cases"]
    else:  # pandas is told the file's form
        windows = path.name == "windows.csv"
        read = pd.read_parquet if path.suffix == ".parquet" else pd.read_csv
        onset = read(path, **WINDOWS if windows else {})["onset"]
        days = pd.to_datetime(onset, format="%d.%m.%Y" if windows else "ISO8601").dt.floor("D")
        daily = days.value_counts().sort_index()
    seconds = time.process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(json.dumps([seconds, megabytes, [int(count) for count in daily if count]]))


def in_process(*arguments: object) -> str:
    command = [sys.executable, __file__, *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--read", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.write:
        return write_files(options.write, options.rows)
    if options.read:
        return read_once(options.read[0], Path(options.read[1]))
    with tempfile.TemporaryDirectory() as folder:
        in_process("--write", folder, "--rows", options.rows)  # a child inherits its parent's peak
        print("| Form | File (MB) | CPU (s) | Peak memory (MB) | Time over pandas's |")
        print("|---|--:|--:|--:|--:|")
        for form, name in FORMS.items():
            path = Path(folder, name)
            ours, theirs = (
                min(json.loads(in_process("--read", reader, path)) for _ in range(REPEATS))
                for reader in ("flustan", "pandas")
            )
            if ours[2] != theirs[2]:
                sys.exit(f"{form}: the daily counts differ from those of pandas.")
            print(
                f"| {form} | {path.stat().st_size / 1e6:.0f} | {ours[0]:.1f} | {ours[1]:.0f} | "
                f"{ours[0] / theirs[0]:.1f} |"
            )


if __name__ == "__main__":
    main()
