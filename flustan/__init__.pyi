# Written by scripts/write_stub.py from the declarations of the settings. Run it after any change.
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from datetime import date
from os import PathLike
from typing import Any, Literal, Protocol, Required, TypeAlias, TypedDict, TypeVar, Unpack, overload

from numpy import integer, number
from pandas import DataFrame

from flustan.api.comparing import compare as compare
from flustan.api.installation import examples as examples
from flustan.api.installation import setup as setup
from flustan.api.runs import Result as Result
from flustan.api.runs import Run as Run
from flustan.api.runs import load as load
from flustan.api.runs import redraw as redraw
from flustan.messages.errors import FlustanError as FlustanError
from flustan.messages.errors import InputError as InputError

__version__: str
_Path: TypeAlias = str | PathLike[str]
_Data: TypeAlias = _Path | DataFrame
_From: TypeAlias = Run | Result | _Path  # `load` may give either, as far as a checker knows
_Tables: TypeAlias = dict[str, DataFrame]
_Int: TypeAlias = int | integer
_Float: TypeAlias = float | number

# `_Str` takes a str variable, but none of `_Names` written out, whose mistakes must stay errors.
# Python has no such type. mypy asks more of a literal, by its `self`; pyright ties `_Str` to the
# names, and then refuses the default of `_str`. Only a `**dict` can supply `_dict`.
_Names: TypeAlias = Literal[
    "outbreak", "attack-rate", "seasonal", "sentinel", "serology", "conditioned", "world", "data"
]
_text: str
if False:  # pyright skips this branch, and mypy keeps the first definition
    class _Str(Protocol):
        @overload
        def isupper(self: _Names) -> None: ...
        @overload
        def isupper(self) -> bool: ...

else:
    _Str = TypeVar("_Str", _Names | type[None], str)  # type: ignore

class _About(TypedDict, total=False):
    title: str | None
    credit: str | None

class _Reading(TypedDict, total=False):
    column: Mapping[str, str | _Float | date] | None
    where: Mapping[str, str | _Float | date] | None
    sum_over: str | _Float | date | Iterable[str | _Float | date] | None
    country: str | None
    season: str | _Float | date | Iterable[str | _Float | date] | None
    absent: Literal["unobserved", "zero", "carried"] | None
    missing: str | _Float | date | Iterable[str | _Float | date] | None
    age_groups: str | _Float | date | Iterable[str | _Float | date] | None
    cumulative: bool | None
    line_list: bool | None
    log2_zero: _Float | str | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    decimal: Literal["point", "comma"] | None
    encoding: str | None
    sheet: str | _Float | date | None
    week_system: Literal["iso", "mmwr"] | None
    week_date: Literal["end", "start"] | None

class _Seeded(TypedDict, total=False):
    seed: _Int | None

class _Sampling(_Seeded, total=False):
    chains: _Int | None
    warmup: _Int | None
    draws: _Int | None
    solver: Literal["fast", "rk45"] | None
    retry: bool | None
    work_limit: _Float | str | None

class _Parallel(TypedDict, total=False):
    jobs: _Int | None
    scheduler: str | None

class _Mixing(TypedDict, total=False):
    country: str | None
    contacts_kind: Literal["per-person", "divided"] | None

class _Study(_About, _Reading, _Sampling, total=False):
    study: _Path | None

class _Fitting(TypedDict, total=False):
    fix: Mapping[str, _Float] | None
    prior: Mapping[str, str] | None
    executor: Executor | None

class _One(_Fitting, _Parallel, total=False):
    by: None

class _Saving(_Fitting, total=False):
    out: _Path | None
    overwrite: bool
    report: bool

class _Batch(_Saving, _Parallel, total=False):
    by: Required[str]

class _Scored(_Saving, total=False):
    final: _Data | None

class _Simulating(TypedDict, total=False):
    set: Mapping[str, Any] | None
    executor: Executor | None

class _Forecast(_Seeded, total=False):
    horizon: _Int | None
    quantile: _Float | str | Iterable[_Float | str] | None
    reference_date: date | str | None
    hub: _Path | None
    target: str | Iterable[str] | None
    model_id: str | None
    location: str | Iterable[str] | None

class _Calibrating(_Saving, _Parallel, total=False):
    fits: _Int | None

class _Backtesting(_Scored, _Parallel, total=False):
    season: str | _Float | date | Iterable[str | _Float | date] | None
    at: date | _Int | str | Iterable[date | _Int | str] | None
    every: _Int | None
    horizon: _Int | None
    target: str | None

class _Outbreak(_Study, total=False):
    drift: bool | None
    drift_days: _Int | None
    intervention: (
        date | _Int | str | Iterable[date | _Int | str | Iterable[date | _Int | str]] | None
    )
    as_of: date | _Int | str | None
    late: _Float | str | Iterable[_Float | str] | Mapping[str, str | Iterable[_Float]] | None
    year_end: str | date | None
    population: _Float | None
    start: date | _Int | str | None
    end: date | _Int | str | None
    completeness: _Float | str | None
    waning: bool | None
    per: _Float | str | Iterable[str] | Mapping[str, _Float] | None
    observe: (
        Literal[
            "incidence", "prevalence", "deaths", "admissions", "share", "positivity", "wastewater"
        ]
        | list[str]
        | None
    )
    delay_days: _Float | str | None
    weekday: bool | None
    lead_days: _Int | None
    transmitters: Literal["all", "symptomatic"] | None
    cases: _Data | None
    incidence: _Data | None
    prevalence: _Data | None
    deaths: _Data | None
    admissions: _Data | None
    share: _Data | None
    positivity: _Data | None
    wastewater: _Data | None

class _OutbreakFit(_Outbreak, _One): ...
class _OutbreakBatch(_Outbreak, _Batch): ...
class _OutbreakTrial(_Outbreak, _Calibrating): ...
class _OutbreakBacktest(_Outbreak, _Backtesting): ...

class _AttackRate(_Study, total=False):
    method: (
        Literal["paired", "cross-sectional", "gp", "lab", "joint"]
        | Iterable[Literal["paired", "cross-sectional", "gp", "lab", "joint"]]
        | None
    )
    population: _Float | None
    doctor_share: _Float | str | None
    rise: _Float | str | None
    threshold: _Float | str | None
    ages: Literal["pooled", "separate", "hierarchical"] | None
    same_cohort: bool | None
    pairs: _Data | None
    surveys: _Data | None
    gp: _Data | None
    questionnaire: _Data | None
    lab: _Data | None
    populations: _Data | None

class _AttackRateFit(_AttackRate, _One): ...
class _AttackRateBatch(_AttackRate, _Batch): ...
class _AttackRateTrial(_AttackRate, _Calibrating): ...

class _Seasonal(_Study, total=False):
    as_of: date | str | None
    late: _Float | str | Iterable[_Float | str] | Mapping[str, str | Iterable[_Float]] | None
    year_end: str | date | None
    total: str | _Float | date | None
    season_start: str | date | None
    exclude: str | Iterable[str | Iterable[date | str]] | None
    per: _Float | str | None
    counts: _Data | None
    locations: _Data | None
    history: _Data | None

class _SeasonalFit(_Seasonal, _One): ...
class _SeasonalBatch(_Seasonal, _Batch): ...
class _SeasonalTrial(_Seasonal, _Calibrating): ...
class _SeasonalBacktest(_Seasonal, _Backtesting): ...

class _Sentinel(_Study, _Mixing, total=False):
    drift: bool | None
    drift_days: _Int | None
    intervention: (
        date | _Int | str | Iterable[date | _Int | str | Iterable[date | _Int | str]] | None
    )
    as_of: date | str | None
    late: _Float | str | Iterable[_Float | str] | Mapping[str, str | Iterable[_Float]] | None
    year_end: str | date | None
    start: date | str | None
    end: date | str | None
    pool: str | _Float | date | None
    subtype: str | Iterable[str] | None
    observation: Literal["sampled", "paper"] | None
    threshold: _Int | None
    covered: _Float | str | Mapping[str, _Float] | None
    per: _Float | str | None
    population: _Float | None
    variant: Literal["baseline", "susceptibility", "immunity"] | None
    reporting: Literal["constant", "age", "time"] | None
    overdispersion: bool | None
    holidays: str | Iterable[str | Iterable[date | str]] | None
    seeded: date | str | Iterable[date | str] | None
    knot: date | str | Iterable[date | str] | None
    latent_days: _Float | str | None
    infectious_days: _Float | str | None
    infectivity_ratio: _Float | str | None
    swab_alpha: _Float | str | None
    swab_beta: _Float | str | None
    ili: _Data | None
    swabs: _Data | None
    subtypes: _Data | None
    sera: _Data | None
    ages: _Data | None
    contacts: _Data | None
    holiday_contacts: _Data | None

class _SentinelFit(_Sentinel, _One): ...
class _SentinelBatch(_Sentinel, _Batch): ...
class _SentinelTrial(_Sentinel, _Calibrating): ...
class _SentinelBacktest(_Sentinel, _Backtesting): ...

class _Serology(_Study, _Mixing, total=False):
    drift: bool | None
    drift_days: _Int | None
    intervention: (
        date | _Int | str | Iterable[date | _Int | str | Iterable[date | _Int | str]] | None
    )
    start: date | _Int | str | None
    population: _Float | str | None
    variant: Literal["titre", "sir"] | None
    boost_by_age: bool | None
    protection_by_age: bool | None
    threshold: _Int | None
    top_titre: _Int | None
    initial_titres: _Int | Iterable[_Float | str] | None
    sera: _Data | None
    ages: _Data | None
    contacts: _Data | None

class _SerologyFit(_Serology, _One): ...
class _SerologyBatch(_Serology, _Batch): ...
class _SerologyTrial(_Serology, _Calibrating): ...

class _OutbreakRuns(_Simulating, _Parallel, _Seeded, total=False):
    scenario: _Path | Mapping[str, Any] | Iterable[_Path | Mapping[str, Any]] | None
    start_at: date | _Int | str | None
    capacity: _Float | str | None
    runs: _Int | None
    days: _Int | None
    method: Literal["auto", "exact", "leaping"] | None

class _ConditionedRuns(_Simulating, _Parallel, _Seeded, total=False):
    runs: _Int | None
    at: Literal["draws", "median", "q25", "q75"] | None
    step_back: _Int | None
    particles: _Int | None

class _WorldRuns(_Simulating, _Parallel, _Seeded, total=False):
    scenario: _Path | Mapping[str, Any] | Iterable[_Path | Mapping[str, Any]] | None
    carry: Literal["Re", "all"] | None
    arrivals: Any | None
    as_of: date | str | None
    candidates: _Int | None
    runs: _Int | None
    days: _Int | None
    routes: bool | None
    states: bool | None
    column: Mapping[str, str | _Float | date] | None
    where: Mapping[str, str | _Float | date] | None
    missing: str | _Float | date | Iterable[str | _Float | date] | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    decimal: Literal["point", "comma"] | None
    encoding: str | None
    sheet: str | _Float | date | None

class _DataRuns(_Simulating, _Seeded, total=False):
    model: str | None
    like: _Path | None
    days: _Int | None
    weekly: bool | None
    runs: _Int | None

@overload
def fit(model: Literal["outbreak"], data: _Data, **settings: Unpack[_OutbreakFit]) -> Run: ...
@overload
def fit(model: Literal["attack-rate"], data: _Data, **settings: Unpack[_AttackRateFit]) -> Run: ...
@overload
def fit(model: Literal["seasonal"], data: _Data, **settings: Unpack[_SeasonalFit]) -> Run: ...
@overload
def fit(model: Literal["sentinel"], data: _Data, **settings: Unpack[_SentinelFit]) -> Run: ...
@overload
def fit(model: Literal["serology"], data: _Data, **settings: Unpack[_SerologyFit]) -> Run: ...
@overload
def fit(
    model: _Str, data: _Data, *, by: None = None, _str: _Str = _text, **settings: Any
) -> Run: ...
@overload
def fit(model: Literal["outbreak"], data: _Data, **settings: Unpack[_OutbreakBatch]) -> Result: ...
@overload
def fit(
    model: Literal["attack-rate"], data: _Data, **settings: Unpack[_AttackRateBatch]
) -> Result: ...
@overload
def fit(model: Literal["seasonal"], data: _Data, **settings: Unpack[_SeasonalBatch]) -> Result: ...
@overload
def fit(model: Literal["sentinel"], data: _Data, **settings: Unpack[_SentinelBatch]) -> Result: ...
@overload
def fit(model: Literal["serology"], data: _Data, **settings: Unpack[_SerologyBatch]) -> Result: ...
@overload
def fit(model: _Str, data: _Data, *, by: str, _str: _Str = _text, **settings: Any) -> Result: ...
@overload
def fit(model: str, data: _Data, *, _dict: object, **settings: object) -> Any: ...
@overload
def check(model: Literal["outbreak"], data: _Data, **settings: Unpack[_Outbreak]) -> _Tables: ...
@overload
def check(
    model: Literal["attack-rate"], data: _Data, **settings: Unpack[_AttackRate]
) -> _Tables: ...
@overload
def check(model: Literal["seasonal"], data: _Data, **settings: Unpack[_Seasonal]) -> _Tables: ...
@overload
def check(model: Literal["sentinel"], data: _Data, **settings: Unpack[_Sentinel]) -> _Tables: ...
@overload
def check(model: Literal["serology"], data: _Data, **settings: Unpack[_Serology]) -> _Tables: ...
@overload
def check(model: _Str, data: _Data, *, _str: _Str = _text, **settings: Any) -> _Tables: ...
@overload
def check(model: str, data: _Data, *, _dict: object, **settings: object) -> _Tables: ...
@overload
def calibrate(
    model: Literal["outbreak"], data: _Data, **settings: Unpack[_OutbreakTrial]
) -> Result: ...
@overload
def calibrate(
    model: Literal["attack-rate"], data: _Data, **settings: Unpack[_AttackRateTrial]
) -> Result: ...
@overload
def calibrate(
    model: Literal["seasonal"], data: _Data, **settings: Unpack[_SeasonalTrial]
) -> Result: ...
@overload
def calibrate(
    model: Literal["sentinel"], data: _Data, **settings: Unpack[_SentinelTrial]
) -> Result: ...
@overload
def calibrate(
    model: Literal["serology"], data: _Data, **settings: Unpack[_SerologyTrial]
) -> Result: ...
@overload
def calibrate(model: _Str, data: _Data, *, _str: _Str = _text, **settings: Any) -> Result: ...
@overload
def calibrate(model: str, data: _Data, *, _dict: object, **settings: object) -> Result: ...
@overload
def backtest(
    model: Literal["outbreak"], data: _Data, **settings: Unpack[_OutbreakBacktest]
) -> Result: ...
@overload
def backtest(
    model: Literal["seasonal"], data: _Data, **settings: Unpack[_SeasonalBacktest]
) -> Result: ...
@overload
def backtest(
    model: Literal["sentinel"], data: _Data, **settings: Unpack[_SentinelBacktest]
) -> Result: ...
@overload
def backtest(model: _Str, data: _Data, *, _str: _Str = _text, **settings: Any) -> Result: ...
@overload
def backtest(model: str, data: _Data, *, _dict: object, **settings: object) -> Result: ...
@overload
def simulate(
    kind: Literal["outbreak"], run: _From | None = None, **settings: Unpack[_OutbreakRuns]
) -> Result: ...
@overload
def simulate(
    kind: Literal["conditioned"], run: _From | None = None, **settings: Unpack[_ConditionedRuns]
) -> Result: ...
@overload
def simulate(
    kind: Literal["world"], run: _From | None = None, **settings: Unpack[_WorldRuns]
) -> Result: ...
@overload
def simulate(
    kind: Literal["data"], run: _From | None = None, **settings: Unpack[_DataRuns]
) -> Result: ...
@overload
def simulate(
    kind: _Str, run: _From | None = None, *, _str: _Str = _text, **settings: Any
) -> Result: ...
@overload
def simulate(kind: str, run: object = None, *, _dict: object, **settings: object) -> Result: ...
@overload
def forecast(run: _From | Sequence[_From], **settings: Unpack[_Forecast]) -> Result: ...
@overload
def forecast(run: _From | Sequence[_From], *, _dict: object, **settings: object) -> Result: ...
