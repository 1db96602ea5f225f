"""states.nc: susceptible, infected and recovered residents, by scenario, run, city and day.

Each run is one compressed chunk. Workers compress their own, so writing holds nobody up.
"""

import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path

import h5netcdf
import h5py
import numpy as np

from flustan.simulators.world.epidemic import Epidemic
from flustan.simulators.world.scenario import Scenario

_NAMES = ("susceptible", "infected", "recovered")
_LEVEL = 1


def _dtype_for(scenarios: Sequence[Scenario]) -> np.dtype:
    largest = max(scenario.people.sum((1, 2)).max() for scenario in scenarios)
    return np.dtype("<i4" if largest < 2**31 else "<i8")


def packed(epidemic: Epidemic, scenarios: Sequence[Scenario]) -> dict[str, bytes]:
    """As HDF5's shuffle and deflate filters would leave them."""
    chunks, dtype = {}, _dtype_for(scenarios)
    counts = epidemic.susceptible, *epidemic.infected_and_recovered()
    for name, by_day in zip(_NAMES, counts, strict=True):
        values = np.ascontiguousarray(by_day.T, dtype)
        shuffled = values.view(np.uint8).reshape(-1, dtype.itemsize).T
        chunks[name] = zlib.compress(shuffled.tobytes(), _LEVEL)
    return chunks


def create(file: Path, scenarios: Sequence[Scenario], runs: int) -> None:
    cities, days = scenarios[0].world.cities["city"], scenarios[0].settings.days + 1
    labels = {
        "scenario": np.array([scenario.name for scenario in scenarios], object),
        "run": np.arange(1, runs + 1),
        "city": cities.to_numpy(object),
        "day": np.arange(days),
    }
    with h5netcdf.File(file, "w") as nc:
        nc.attrs["title"] = "Simulated by flustan: residents of each city, wherever they are"
        nc.dimensions = {name: len(values) for name, values in labels.items()}
        for name, values in labels.items():
            dtype = h5py.string_dtype() if values.dtype == object else values.dtype
            nc.create_variable(name, (name,), dtype, data=values)
        for name in _NAMES:
            nc.create_variable(
                name,
                tuple(labels),
                _dtype_for(scenarios),
                chunks=(1, 1, len(cities), days),
                compression="gzip",
                compression_opts=_LEVEL,
                shuffle=True,
            )


def write(file: Path, scenario: int, run: int, chunks: Mapping[str, bytes]) -> None:
    with h5py.File(file, "r+") as nc:
        for name, chunk in chunks.items():
            nc[name].id.write_direct_chunk((scenario, run - 1, 0, 0), chunk)
