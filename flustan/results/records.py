"""What a folder holds, in memory."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import xarray as xr

from flustan.messages.findings import Finding, Verdict
from flustan.results.spool import Spool


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    manifest: dict[str, Any]  # run.json

    @property
    def verdict(self) -> Verdict:
        """`ok`, `caution` or `failed`."""
        return self.manifest["verdict"]

    @property
    def findings(self) -> list[Finding]:
        """What the checks found, worst first."""
        return [Finding(**finding) for finding in self.manifest["findings"]]


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Record):
    study: dict[str, Any]
    inputs: dict[str, pd.DataFrame]
    summary: pd.DataFrame
    draws: pd.DataFrame
    series: pd.DataFrame
    posterior: xr.DataTree

    @property
    def model(self) -> str:
        return self.manifest["model"]

    @property
    def criteria(self) -> dict[str, Any]:
        """LOO, DIC and BIC."""
        return self.manifest["criteria"]


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Record):
    """Each key is a file's path in the folder, without its ending."""

    tables: Mapping[str, pd.DataFrame]
    datasets: dict[str, xr.Dataset] = field(default_factory=dict)
    documents: dict[str, dict[str, Any]] = field(default_factory=dict)  # TOML
    spool: Spool | None = None  # holds those of the tables and datasets that are on disk

    @property
    def kind(self) -> str:
        return self.manifest["kind"]

    @property
    def results(self) -> dict[str, Any]:
        """The headline numbers."""
        return self.manifest["results"]
