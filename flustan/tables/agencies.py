"""Agencies' downloads, recognised by their columns, and what each leaves unsaid."""

from collections.abc import Iterable
from dataclasses import replace

from flustan.tables import names
from flustan.tables.export import Export

_CURVE = "cases counts history"
_ILI = f"ili gp {_CURVE}"
_SWABS = "swabs lab"

_ILINET = Export(
    "CDC's ILINet",
    "year, week, ilitotal, num of providers",
    _ILI,
    "mmwr",
    {"cases": "ILITOTAL", "providers": "NUM. OF PROVIDERS"},
    "US",
    "ILI",
    no_value="X",
    idle="TOTAL PATIENTS",
    ages={band: f"AGE {band}" for band in ("0-4", "5-24", "25-49", "50-64", "25-64", "65+")},
)
_NREVSS = Export(
    "CDC's NREVSS",
    "region type, year, week, total specimens",
    _SWABS,
    "mmwr",
    country="US",
    no_value="X",
)
_PUBLIC_HEALTH = replace(
    _NREVSS,
    marks=f"{_NREVSS.marks}, bvic",
    roles="subtypes",
    caveat="public health laboratories mostly test swabs already found positive, so this file "
    "suits --subtypes, and the clinical laboratories' suits --swabs.",
    subtypes={"B": "B unknown"},
)
_NHSN = Export(
    "CDC's NHSN",
    "week ending date, geographic aggregation, total influenza admissions|"
    "weekendingdate, jurisdiction, totalconfflunewadm",
    _CURVE,
    "mmwr",
    {"cases": "Total Influenza Admissions|totalconfflunewadm", "date": "Week Ending Date"}
    | {"location": "Geographic aggregation|jurisdiction"},
    "US",
    whole="USA",
    between=r"Region \d+",
)
_NSSP = Export(
    "CDC's NSSP",
    "week end, geography, county, percent visits influenza",
    _CURVE,
    "mmwr",
    {"cases": "percent_visits_influenza", "location": "geography"},
    "US",
    usual={"county": "All"},
)

_FLUNET_REPORT = Export(
    "WHO's FluNet",
    "year, week, spec processed nb, all inf",
    f"{_SWABS} subtypes {_CURVE}",
    "iso",
    {"week": "Week", "tested": "SPEC_PROCESSED_NB", "positive": "ALL_INF|INF_ALL"},
    blank_is_zero=True,
)
_WHO = {"week": "ISO_WEEK", "year": "ISO_YEAR", "country": "COUNTRY_AREA_TERRITORY"}
_FLUNET = replace(
    _FLUNET_REPORT,
    marks="iso year, iso week, spec processed nb, inf all",
    columns={**_FLUNET_REPORT.columns, **_WHO},
    source=("ORIGIN_SOURCE", "SENTINEL"),
)
_FLUNET_SITE = replace(
    _FLUNET_REPORT,
    marks="surveillance site type, specimen tested, influenza positive",
    columns={"week": "Year-week (ISO 8601 calendar)", "country": "Country area or territory"}
    | {"tested": "Specimen tested", "positive": "Influenza positive"},
    source=("Surveillance site type", "Sentinel"),
)
_FLUID = Export(
    "WHO's FluID",
    "iso year, iso week, agegroup code|year, week, sdate, ili cases",
    _ILI,
    "iso",
    {**_WHO, "age": "AGEGROUP_CODE", "covered": "ILI_POP_COV", "providers": "ILI_NB_SITES"}
    | {"cases": "ILI_CASE|ILI_CASES"},
    disease="ILI",
    syndromes=("ILI_", "ARI_", "SARI_"),
    sparse=True,
)

_ERVISS = Export(
    "ECDC's ERVISS",
    "countryname, yearweek, indicator, value",
    _ILI,
    "iso",
    {"country": "countryname", "cases": "value", "value": "value"},
    disease="ILI",
    per=100_000,
    per_consultation={"Cyprus": 100, "Luxembourg": 100, "Malta": 100, "Finland": 100_000},
    usual={"indicator": "ILIconsultationrate"},
)
_ERVISS_SWABS = Export(
    _ERVISS.title,
    f"{_ERVISS.marks}, pathogen, pathogensubtype",
    f"{_SWABS} subtypes",
    "iso",
    {"country": "countryname", "subtype": "pathogensubtype"},
    usual={"pathogen": "Influenza"},
    measures={"tests": "tested", "detections": "positive"},
)

_INFLUNET = Export(
    "Italy's Influnet",
    "year week, number healthcare workers, number cases, population",
    _ILI,
    "iso",
    {"cases": "number_cases", "providers": "number_healthcare_workers"},
    "IT",
    "ILI",
)
_INFLUNET_VIRUSES = Export(
    _INFLUNET.title,
    "year week, influenza viruses, number samples",
    f"{_SWABS} subtypes",
    "iso",
    {"subtype": "influenza_viruses", "tested": "number_samples"}
    | {"positive": "number_detections_influenza_viruses"},
    "IT",
    subtypes={"A": "A unsubtyped"},
)

_RKI = Export(
    "the Robert Koch Institute",
    "meldewoche, region, region id, altersgruppe, fallzahl",
    _CURVE,
    "iso",
    {"cases": "Fallzahl"},
    "DE",
    whole="Deutschland",
    no_row_is_zero=True,
)
_RKI_CONSULTATIONS = Export(
    _RKI.title,
    "kalenderwoche, bundesland, altersgruppe, are konsultationsinzidenz",
    _ILI,
    "iso",
    {"cases": "ARE_Konsultationsinzidenz"},
    "DE",
    "ARI",
    caveat="it counts all acute respiratory infections, which is more than ILI.",
    per=100_000,
    whole="Bundesweit",
)
_SENTINELLES = Export(
    "France's Sentinelles",
    "week, indicator, inc, inc low, inc up",
    _ILI,
    "iso",
    {"cases": "inc", "rate": "inc100", "location": "geo_name"},
    "FR",
    "ILI",
    caveat="its counts are scaled up from a sample of doctors, so they are less precise than "
    "their size suggests.",
    no_value="-",
    whole="France",
)

_SEROSOLVER = Export(
    "serosolver",
    "individual, sample time, biomarker id, measurement|"
    "individual, samples, virus, titre|individual, samples, virus, titer",
    "sera pairs surveys",
    columns={"titre": "measurement|titre|titer", "sampled": "sample_time|samples"},
    log2_zero=5,
)
_SEROFOI = Export(
    "serofoi",
    "tsur, total, counts|survey year, n sample, n seropositive",
    "surveys",
    columns={"round": "tsur", "n": "total|n_sample", "positive": "counts|n_seropositive"},
)

# One whose marks hold another's comes before it.
_EXPORTS = (
    *(_ILINET, _PUBLIC_HEALTH, _NREVSS, _NHSN, _NSSP),
    *(_FLUNET_REPORT, _FLUNET, _FLUNET_SITE, _FLUID, _ERVISS_SWABS, _ERVISS),
    *(_INFLUNET, _INFLUNET_VIRUSES, _RKI, _RKI_CONSULTATIONS, _SENTINELLES, _SEROSOLVER, _SEROFOI),
)


def export_of(headers: Iterable[str]) -> Export | None:
    keys = set(map(names.key, headers))
    return next((e for e in _EXPORTS for m in e.marks.split("|") if names.keys(m) <= keys), None)
