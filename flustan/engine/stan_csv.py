"""CmdStan's CSV files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from flustan.engine.problem import Arrays


@dataclass(frozen=True)
class Output:
    columns: list[str]
    rows: NDArray[np.float64]

    def arrays(self) -> Arrays:
        """Each variable as (row, ...). Stan writes the first index fastest."""
        places: dict[str, list[int]] = {}
        for place, column in enumerate(self.columns):
            places.setdefault(column.split(".")[0], []).append(place)
        arrays = {}
        for name, own in places.items():
            shape = [int(index) for index in self.columns[own[-1]].split(".")[1:]]
            arrays[name] = self.rows[:, own].reshape((len(self.rows), *shape), order="F")
        return arrays


def read_output(file: Path) -> Output:
    table = pd.read_csv(file, comment="#", dtype=float)
    return Output(list(table.columns), table.to_numpy())


def seconds_reported(file: Path) -> float:
    total = re.search(r"([\d.e+-]+) seconds \(Total\)", file.read_text()[-500:])
    return float(total[1]) if total else float("nan")


def close_chain(file: Path, seconds: float) -> None:
    """End the file of a chain that was stopped as CmdStan would: a whole row, then the time."""
    text = file.read_text(errors="replace")
    lines = text[: text.rfind("\n")].splitlines()
    while lines[-1][:1] in "#":
        lines.pop()
    times = [f"{seconds:.3f} seconds ({part})" for part in ("Warm-up", "Sampling", "Total")]
    ending = ["# ", f"#  Elapsed Time: {times[0]}", *(f"# {each:>45}" for each in times[1:]), "# "]
    file.write_text("\n".join([*lines, *ending]) + "\n")


def write_draws(draws: Output, parameters: Sequence[str], like: Path, file: Path) -> None:
    """Write the sampler's columns and `parameters` as a chain that `generate_quantities` takes.

    An empty parameter gets a zero: see `raw_size` in priors.stan. `like` is a real chain of the
    program, whose comments are kept: cmdstanpy reads them, and their form differs between versions.
    """
    table = pd.DataFrame(draws.rows, columns=draws.columns)
    wanted = [column for column in draws.columns if column.endswith("__")]
    for name in parameters:
        wanted += [column for column in table if column.split(".")[0] == name] or [f"{name}.1"]
    chosen = table.reindex(columns=wanted, fill_value=0).to_numpy(float)
    cells = [pa.array(column).cast(pa.string()) for column in chosen.T]  # pandas is far slower
    header, rows = ",".join(wanted), pc.binary_join_element_wise(*cells, ",").to_pylist()

    text = re.sub(r"(#\s+num_samples = )\d+.*", rf"\g<1>{len(rows)}", like.read_text())
    text = re.sub(r"(#\s+save_warmup = )true.*", r"\g<1>false", text)
    text = re.sub(r"(#\s+save_warmup = )1.*", r"\g<1>0", text)
    lines = text.splitlines()
    first, *_, last = [n for n, line in enumerate(lines) if line and not line.startswith("#")]
    adaptation = [line for line in lines[first:last] if line.startswith("#")]
    parts = [*lines[:first], header, *adaptation, *rows, *lines[last + 1 :]]
    file.write_text("\n".join(parts) + "\n")
