"""CmdStan's CSV files."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from flustan.engine.problem import Arrays

Comments = tuple[str, str, str]  # a chain's: before its header, among its rows, and after them


@dataclass(frozen=True)
class Output:
    columns: list[str]
    rows: NDArray[np.float64]

    def arrays(self) -> Arrays:
        """Each variable as (row, ...). Stan writes the first index fastest."""
        arrays, first = {}, 0
        for name, columns in groupby(self.columns, lambda column: column.partition(".")[0]):
            *_, last = columns
            shape = [int(index) for index in last.split(".")[1:]]
            own = self.rows[:, first : (first := first + math.prod(shape))]
            arrays[name] = own.reshape((len(self.rows), *shape), order="F")
        return arrays


def parse_output(text: bytes, columns: list[str] | None = None) -> Output:
    """Whole lines of a file. They start with its header, unless `columns` are known."""
    lines = [line for line in text.splitlines() if line[:1] not in b"#"]
    if lines and not columns:
        columns = lines.pop(0).decode().split(",")
    if not (lines and columns):
        return Output(columns or [], np.empty((0, len(columns or []))))
    # As one long column: CSV readers are several times slower on thousands of short ones.
    numbers = csv.read_csv(
        pa.BufferReader(b",".join(lines).replace(b",", b"\n") + b"\n"),
        csv.ReadOptions(column_names=["number"], use_threads=False),
        convert_options=csv.ConvertOptions(column_types={"number": pa.float64()}),
    )
    return Output(columns, np.array(numbers[0]).reshape(len(lines), len(columns)))


def read_output(folder: Path) -> Output:
    return parse_output(next(folder.glob("*.csv")).read_bytes())


def comments_of(file: Path) -> Comments:
    lines = file.read_text(errors="replace").splitlines()
    first, *_, last = [n for n, line in enumerate(lines) if line[:1] not in "#"]
    among = [line for line in lines[first:last] if line.startswith("#")]
    return "\n".join(lines[:first]), "\n".join(among), "\n".join(lines[last + 1 :])


def seconds_reported(file: Path) -> float:
    total = re.search(rb"([\d.e+-]+) seconds \(Total\)", file.read_bytes()[-500:])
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


def write_draws(draws: Output, parameters: Sequence[str], comments: Comments, file: Path) -> None:
    """Write the sampler's columns and `parameters` as a chain that `generate_quantities` takes.

    An empty parameter gets a zero: see `raw_size` in priors.stan. `comments` are those of a real
    chain of the program: cmdstanpy reads them, and their form differs between versions.
    """
    held = dict(zip(draws.columns, draws.rows.T, strict=True))
    wanted = [column for column in held if column.endswith("__")]
    for name in parameters:
        wanted += [column for column in held if column.split(".")[0] == name] or [f"{name}.1"]
    zeros = np.zeros(len(draws.rows))
    cells = [pa.array(held.get(column, zeros)).cast(pa.string()) for column in wanted]
    rows = pc.binary_join_element_wise(*cells, ",").to_pylist()  # pandas is far slower

    settings, adaptation, times = comments
    settings = re.sub(r"(#\s+num_samples = )\d+.*", rf"\g<1>{len(rows)}", settings)
    settings = re.sub(r"(#\s+save_warmup = )true.*", r"\g<1>false", settings)
    settings = re.sub(r"(#\s+save_warmup = )1.*", r"\g<1>0", settings)
    lines = [settings, ",".join(wanted), adaptation, *rows, times]
    file.write_text("\n".join(filter(None, lines)) + "\n")
