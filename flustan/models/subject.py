"""What a run is of, and where. It keeps a forecast from going out under another name."""

import re
from typing import Any

from flustan.tables.counts.whereabouts import lone_values
from flustan.tables.table import PLACES, Table

_DISEASES = {
    "COVID-19": "covid|c19|sars",
    "RSV": "rsv",
    "SARI": "sari",
    "ARI": r"\bar[ie]",
    "ILI": r"(\b|weighted ?)ili",
    "influenza": "flu|^inf_",
}


def subject_of(table: Table, header: str) -> dict[str, Any]:
    """`table` has just the rows that are fitted, and `header` is their column."""
    export, disease = table.export, ""
    places = lone_values(table, *PLACES[:2]) or lone_values(table, "country")
    if export:
        words = " ".join(
            [header, *table.sources(header), *lone_values(table, "indicator", "pathogen")]
        )
        named = (name for name, pattern in _DISEASES.items() if re.search(pattern, words, re.I))
        disease = next(named, export.disease * (header == table.declared.get("cases")))
        if own := table.chosen("location"):  # and not, say, a county's state
            places = table.cells[own].iloc[:1].tolist()
    several = any(table.cells[h].nunique() > 1 for h in map(table.first, PLACES) if h)
    return {
        "download": export.title if export else "",
        "disease": disease,
        "country": export.country if export else "",
        "by_country": bool(export and not export.country and table.has("country")),
        "places": [] if several else places,
    }
