"""Stored study files whose silence on a setting meant another default than today's.

A stored study states every parameter, which tells it from one that was written by hand.
"""

from collections.abc import Mapping
from typing import Any

_OF_AN_OUTBREAK = {"R0", "susceptible", "symptomatic", "seeds", "dispersion", "background"}
_OF_A_SEASON = {"Re", "seeds", "reported"}
# By model: parameters and settings that a stored study always states.
_ALWAYS = {
    "outbreak": {"seeds", "dispersion", "background", "completeness", "waning", "observe", "end"},
    "seasonal": {"sd_u", "sd_v", "sd_x", "sd_n", "noise", "slip_share", "total", "year_end"},
    "sentinel": _OF_A_SEASON | {"variant", "reporting", "overdispersion", "seeded"},
}


def migrated(study: Mapping[str, Any]) -> dict[str, Any]:
    stated = {key.partition("[")[0] for part in ("fixed", "priors") for key in study.get(part, {})}
    return _with_lateness(_with_transmission(dict(study), stated), stated | set(study))


def _with_lateness(study: dict[str, Any], stated: set[str]) -> dict[str, Any]:
    """Counts were final, but for shares that were exact, and what `seasonal` learnt."""
    model = str(study.get("model"))
    if model not in _ALWAYS or not stated >= _ALWAYS[model]:
        return study
    if model == "seasonal":
        return {"late": "learnt", **study}
    if model == "outbreak" and "year_end" not in study:
        exact = {"late_error": 0.0} if isinstance(late := study.get("late"), list) and late else {}
        study = {**study, "year_end": "none", "fixed": {**exact, **study.get("fixed", {})}}
    return {"late": "none", **study}


def _with_transmission(study: dict[str, Any], stated: set[str]) -> dict[str, Any]:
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
