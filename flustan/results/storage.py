"""Records to files and back. Reading executes nothing: only CSV, TOML, JSON and NetCDF."""

import shutil
import sys
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w
import xarray as xr

from flustan.messages.errors import InputError
from flustan.results.edits import RUNS
from flustan.results.records import Ensemble, Fit
from flustan.results.spool import LazyTables, Spool
from flustan.tables.files.writing import unescape, write_csv

Columns = dict[str, dict[str, str]]  # the kind of each column, by file; CSV does not say
# Shuffling gathers the bytes that counts and rounded numbers leave empty. A higher level gains 2%.
_PACKED = {"zlib": True, "complevel": 1, "shuffle": True}
_LARGE_BYTES = 20_000_000  # a larger dataset stays in its file, and is read as it is used


def write_fit(fit: Fit, folder: Path) -> Columns:
    write_csv(fit.draws, folder / "draws.csv")
    write_netcdf(fit.posterior, folder / "posterior.nc")
    write_toml(fit.study, folder / "study.toml")
    inputs = {f"input/{role}": table for role, table in fit.inputs.items()}
    return _write_tables({"summary": fit.summary, "series": fit.series, **inputs}, folder)


def write_ensemble(ensemble: Ensemble, folder: Path) -> Columns:
    spool = ensemble.spool
    copied = {file.name: file for file in spool.folder.iterdir()} if spool else {}
    for name, file in copied.items():
        shutil.copyfile(file, folder / name)
    for name, dataset in ensemble.datasets.items():
        if f"{name}.nc" not in copied:
            write_netcdf(xr.DataTree(dataset), folder / f"{name}.nc")
    for name, document in ensemble.documents.items():
        write_toml(document, folder / f"{name}.toml")
    held = {name: ensemble.tables[name] for name in ensemble.tables if f"{name}.csv" not in copied}
    return (spool.columns if spool else {}) | _write_tables(held, folder)


def append_rows(spool: Spool, name: str, rows: pd.DataFrame) -> None:
    """Add to the table `name` on disk. The first rows settle its columns."""
    first = f"{name}.csv" not in spool.columns
    if first:
        spool.columns[f"{name}.csv"] = {str(column): _kind(rows[column]) for column in rows}
    with spool.writing(f"{name}.csv") as file, file.open("a", encoding="utf-8", newline="") as out:
        write_csv(rows, out, header=first)


def spooled(spool: Spool, tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    """Fields of an `Ensemble` with `tables`, and what `spool` holds. Reads nothing large."""
    readers = {
        name.removesuffix(".csv"): partial(_read_spooled, spool, name) for name in spool.columns
    }
    datasets = {file.stem: _read_netcdf(file) for file in spool.folder.glob("*.nc")}
    for dataset in datasets.values():
        dataset.encoding["spool"] = spool  # or its file would go when the simulation does
    return {"tables": LazyTables({**readers, **tables}), "datasets": datasets, "spool": spool}


def _read_spooled(spool: Spool, name: str) -> pd.DataFrame:
    return read_table(spool.folder, {"columns": spool.columns}, name)


def _read_netcdf(file: Path) -> xr.Dataset:
    with xr.open_dataset(file, engine="h5netcdf", cache=False) as dataset:
        return dataset.load() if dataset.nbytes < _LARGE_BYTES else dataset  # reopens when used


def read_fit(folder: Path, manifest: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `Fit`."""
    tables = _read_tables(folder, manifest)
    with _opening(folder, "draws.csv") as file:
        draws = pd.read_csv(file)
        if len(draws) != manifest["draws"]:
            raise ValueError(f"it has {len(draws)} of {manifest['draws']} draws")
        draws = draws.astype({name: float for name in draws if not name.startswith(".")})
    with _opening(folder, "posterior.nc") as file, xr.open_datatree(file, engine="h5netcdf") as nc:
        posterior = nc.load()
    return {
        "manifest": manifest,
        "study": _read_toml(folder, "study.toml"),
        "summary": tables.pop("summary"),
        "series": tables.pop("series"),
        "inputs": {name.removeprefix("input/"): table for name, table in tables.items()},
        "draws": draws,
        "posterior": posterior,
    }


def read_ensemble(folder: Path, manifest: dict[str, Any]) -> dict[str, Any]:
    """The fields of an `Ensemble`."""
    datasets, documents = {}, {}
    for name in manifest["files"]:
        if name.startswith(f"{RUNS}/"):
            continue
        if name.endswith(".nc"):
            with _opening(folder, name) as file:
                datasets[name.removesuffix(".nc")] = _read_netcdf(file)
        elif name.endswith(".toml"):
            documents[name.removesuffix(".toml")] = _read_toml(folder, name)
    tables = _read_tables(folder, manifest)
    return {"manifest": manifest, "tables": tables, "datasets": datasets, "documents": documents}


@contextmanager
def _opening(folder: Path, name: str) -> Iterator[Path]:
    try:
        if Path(name).is_absolute() or ".." in Path(name).parts:
            raise ValueError("it lies outside the folder")
        yield folder / name
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause = "is missing" if not (folder / name).exists() else f"is damaged ({error})"
        raise InputError(
            f"{folder}: {name} {cause}. Copy the whole folder again, or repeat the run."
        ) from None


def _kind(column: pd.Series) -> str:
    kinds = {"M": "date", "i": "int64", "u": "int64", "f": "float64", "b": "bool"}
    if isinstance(column.dtype, pd.Int64Dtype | pd.Int32Dtype):
        return "Int64"
    return kinds.get(column.dtype.kind, "text")


def _write_tables(tables: Mapping[str, pd.DataFrame], folder: Path) -> Columns:
    columns = {}
    for name, table in tables.items():
        file = folder / f"{name}.csv"
        file.parent.mkdir(exist_ok=True)
        write_csv(table, file)
        columns[f"{name}.csv"] = {str(column): _kind(table[column]) for column in table}
    return columns


def _read_tables(folder: Path, manifest: dict[str, Any]) -> dict[str, pd.DataFrame]:
    return {
        name.removesuffix(".csv"): read_table(folder, manifest, name)
        for name in manifest["columns"]
    }


def read_table(folder: Path, manifest: dict[str, Any], name: str) -> pd.DataFrame:
    with _opening(folder, name) as file:
        kinds = manifest["columns"][name]
        types = [str if kind in ("text", "date") else kind for kind in kinds.values()]
        table = pd.read_csv(
            file,
            dtype=dict(enumerate(types)),
            keep_default_na=False,
            na_values=[""],
        ).rename(columns=unescape)
        if list(table) != list(kinds):
            raise ValueError("its columns have been changed")
        for column, kind in kinds.items():
            if kind == "date":
                table[column] = pd.to_datetime(table[column], format="%Y-%m-%d")
            elif kind == "text" and table[column].notna().any():
                table[column] = table[column].map(unescape, na_action="ignore")
    return table


def write_netcdf(tree: xr.DataTree, file: Path) -> None:
    encoding = {
        node.path: {name: _PACKED for name, array in node.data_vars.items() if array.ndim > 1}
        for node in tree.subtree
    }
    # Built in memory, because HDF5 can crash the process when a disk fills up under it. Beside a
    # Dask cluster, xarray would ask its scheduler to lock that memory, and be refused.
    dask = sys.modules.get("dask")
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():
        file.write_bytes(tree.to_netcdf(engine="h5netcdf", encoding=encoding))


def write_toml(document: Mapping[str, Any], file: Path) -> None:
    file.parent.mkdir(exist_ok=True)
    file.write_text(tomli_w.dumps(document), encoding="utf-8")


def _read_toml(folder: Path, name: str) -> dict[str, Any]:
    with _opening(folder, name) as file:
        return tomllib.loads(file.read_text(encoding="utf-8-sig"))
