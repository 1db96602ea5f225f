"""What a simulator provides. docs/extending.md walks through it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import xarray as xr

from flustan.machine.workers import Pool
from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.report.content import Section
from flustan.results.records import Ensemble, Fit
from flustan.results.spool import Spool


@dataclass(frozen=True)
class Request:
    kind: str
    run: Fit | None  # --from
    set: Mapping[str, Any]  # --set, unchecked
    options: Any  # the kind's own, checked, and with a seed
    where: Pool | int  # for `map_blocks`

    def run_of(self, model: str) -> Fit | None:
        if self.run and self.run.model != model:
            raise InputError(
                f"{self.run.manifest['label']} is a fit of the {self.run.model} model, and "
                f"`simulate {self.kind}` needs {model}. Give --from a run of `flustan fit {model}`."
            )
        return self.run


@dataclass(frozen=True)
class Output:
    """The page is drawn from the saved result alone, so this must hold all that it needs."""

    title: str
    headlines: Sequence[str]
    results: dict[str, Any]
    settings: dict[str, Any]
    findings: Iterable[Finding]
    tables: Mapping[str, pd.DataFrame]  # this and the rest are as in `Ensemble`
    datasets: dict[str, xr.Dataset] = field(default_factory=dict)
    documents: dict[str, dict[str, Any]] = field(default_factory=dict)
    spool: Spool | None = None


@dataclass(frozen=True)
class Simulator:
    simulate: Callable[[Request], Output]
    sections: Callable[[Ensemble], list[Section]]  # of the page. Import plotnine inside it.
