"""CmdStan's CSV files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import stanio
from numpy.typing import NDArray

from flustan.engine.problem import Arrays


@dataclass(frozen=True)
class Output:
    columns: list[str]
    rows: NDArray[np.float64]

    def arrays(self) -> Arrays:
        """Each variable as (row, ...)."""
        return stanio.stan_variables(stanio.parse_header(",".join(self.columns)), self.rows)


def read_output(folder: Path) -> Output:
    header, rows = stanio.read_csv(str(next(folder.glob("*.csv"))))
    columns = header.split(",")
    return Output(columns, rows.reshape(-1, len(columns)))


def parse_lines(text: str, columns: list[str]) -> Output:
    """Part of a file that is still being written. It has the header, unless `columns` are known."""
    lines = [line for line in text.splitlines() if line[:1] not in "#"]
    if lines and not columns:
        columns = lines.pop(0).split(",")
    return Output(columns, np.loadtxt(lines, delimiter=",", ndmin=2) if lines else np.empty((0, 0)))


def seconds_reported(folder: Path) -> float:
    ending = next(folder.glob("*.csv")).read_bytes()[-500:]
    total = re.search(rb"([\d.e+-]+) seconds \(Total\)", ending)
    return float(total[1]) if total else float("nan")


def write_draws(draws: Output, parameters: Sequence[str], file: Path) -> None:
    """Write the columns of `parameters`, which is all that `generate_quantities` needs."""
    wanted = [n for n, column in enumerate(draws.columns) if column.split(".")[0] in parameters]
    header = ",".join(draws.columns[n] for n in wanted)
    np.savetxt(file, draws.rows[:, wanted], "%.17g", ",", header=header, comments="")
