"""Study files of format 1, whose silence on a setting meant another default than today's.

A stored study states every parameter, which tells it from one that was written by hand.
"""

from collections.abc import Mapping
from typing import Any

_OF_AN_OUTBREAK = {"R0", "susceptible", "symptomatic", "seeds", "dispersion", "background"}
_OF_A_SEASON = {"Re", "seeds", "reported"}


def migrated(study: Mapping[str, Any]) -> dict[str, Any]:
    study = dict(study)
    stated = {key.partition("[")[0] for part in ("fixed", "priors") for key in study.get(part, {})}
    if study.get("model") == "outbreak" and stated >= _OF_AN_OUTBREAK and "drift_sd" not in stated:
        return {"drift": False, **study}
    sampled = stated >= _OF_A_SEASON | {"other_level", "ili_per_case", "swab_enrichment"}
    if study.get("model") != "sentinel" or not sampled:
        return study
    if "susceptible_weight" in stated:  # each virus has its own `susceptible` in their place
        for part in study.keys() & {"fixed", "priors"}:
            own = study[part].items()
            study[part] = {key: x for key, x in own if not key.startswith("susceptible_weight")}
    elif "susceptible" not in stated:
        study["fixed"] = {**study.get("fixed", {}), "susceptible": 1.0}
    return {"subtype": "any", **study}
