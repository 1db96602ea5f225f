"""Agencies' downloads, recognised by their columns, and what each leaves unsaid."""

from dataclasses import dataclass, field, replace

from flustan.choices.calendar import WeekSystem
from flustan.tables import names
from flustan.tables.table import Table


@dataclass(frozen=True)
class Export:
    title: str
    marks: str  # headers that only this export has, comma-separated
    weeks: WeekSystem
    columns: dict[str, str] = field(default_factory=dict)  # as for --column
    no_value: str = ""
    subtypes: dict[str, str] = field(default_factory=dict)  # labels that would be misread


_FLUNET = {"tested": "SPEC_PROCESSED_NB"}

ILINET = Export(
    "CDC's ILINet",
    "year, week, ilitotal, num of providers",
    "mmwr",
    {"ili": "ILITOTAL", "cases": "ILITOTAL", "providers": "NUM. OF PROVIDERS"},
    "X",
)
NREVSS = Export("CDC's NREVSS", "region type, year, week, total specimens", "mmwr", no_value="X")
FLUNET_REPORT = Export(
    "WHO's FluNet",
    "year, week, spec processed nb, all inf",
    "iso",
    _FLUNET | {"week": "Week", "positive": "ALL_INF", "cases": "ALL_INF", "negative": "ALL_INF2"},
)
FLUNET = Export(
    "WHO's FluNet",
    "iso year, iso week, spec processed nb, inf all",
    "iso",
    _FLUNET
    | {"week": "ISO_WEEK", "year": "ISO_YEAR", "country": "COUNTRY_AREA_TERRITORY"}
    | {"positive": "INF_ALL", "cases": "INF_ALL", "negative": "INF_NEGATIVE"},
)
ERVISS = Export("ECDC's ERVISS", "countryname, yearweek, indicator, value", "iso")
INFLUNET = Export(
    "Italy's Influnet",
    "year week, influenza viruses, number samples",
    "iso",
    {"subtype": "influenza_viruses", "tested": "number_samples"}
    | {"positive": "number_detections_influenza_viruses"},
    subtypes={"A": "A unsubtyped"},
)


def export_of(table: Table) -> Export | None:
    headers = set(map(names.key, table.headers))
    exports = (ILINET, NREVSS, FLUNET_REPORT, FLUNET, ERVISS, INFLUNET)
    return next((export for export in exports if names.keys(export.marks) <= headers), None)


def with_conventions(table: Table) -> Table:
    """Set the options that an agency's layout implies. The user's own `--column` still wins."""
    export = export_of(table)
    if export is None:
        return table
    table.note(f"recognised as a download from {export.title}.")
    own = {name: header for name, header in export.columns.items() if not table.chosen(name)}
    if table.chosen("date"):
        own.pop("week", None)
    own = {f"{table.role}.{name}": header for name, header in own.items()}
    table = table.with_options(column=table.reading.column | own, week_system=export.weeks)
    cells = table.cells.mask(table.cells == export.no_value, "") if export.no_value else table.cells
    if export is ILINET and (patients := table.header_like("TOTAL PATIENTS")):
        idle = cells[patients].isin(["0", "0.0"])  # summers before 2003: no reports, not no ILI
        counts = [
            header for header in table.headers if names.key(header).startswith(("age", "ili"))
        ]
        cells = cells.assign(**{header: cells[header].mask(idle, "") for header in counts})
    return replace(table, cells=cells)
