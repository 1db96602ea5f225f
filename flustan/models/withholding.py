"""Rows that are one person's result stay out of every folder. A study keeps their checksum."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from flustan.choices.settings import flag_of
from flustan.messages.errors import InputError
from flustan.models import model_of
from flustan.models.interface import Design, Inputs, Tables
from flustan.models.study import WITHHELD, Study, design_of
from flustan.results.edits import file_checksum
from flustan.results.estimates import checksum
from flustan.results.records import Fit
from flustan.tables.options import Reading
from flustan.tables.source import open_table


def read_inputs(study: Study) -> Inputs:
    """A table that a run withheld is read as it was then, and must be the one that was fitted."""
    sources = dict(study.sources)
    for role, record in study.withheld.items():
        sources[role] = open_table(sources[role], role, Reading(**record["reading"]))
    inputs = model_of(study.model).read(study.settings, sources, study.reading)
    for role, record in study.withheld.items():
        source = study.sources[role]
        is_file = isinstance(source, Path)
        same_file = is_file and file_checksum(Path(str(source))) == record.get("sha256")
        if not same_file and checksum(inputs.tables[role]) != record.get("tidy_sha256"):
            raise InputError(
                f"{source if is_file else f'The {role} table'} is not what this run was fitted "
                f"to: its checksum differs. Give {record.get('file', 'the original')} as it was "
                f"with {flag_of(role)}. To fit other {role}, remove the [{WITHHELD}] sections "
                "from a copy of the run's study.toml, beside it."
            )
    return inputs


def withheld_section(
    study: Study, inputs: Inputs, provenance: Mapping[str, Mapping[str, str]]
) -> dict[str, Any]:
    """For study.toml: how to know and read the table again. Empty if a folder may hold it."""
    privacy = model_of(study.model).privacy
    if not privacy or privacy.role not in inputs.tables or not privacy.is_personal(inputs):
        return {}
    reading = study.reading.model_dump(mode="json", exclude_defaults=True)
    reading = study.withheld.get(privacy.role, {}).get("reading", reading)
    return {WITHHELD: {privacy.role: {**provenance[privacy.role], "reading": reading}}}


def tables_to_keep(study: Mapping[str, Any], design: Design) -> Tables:
    """What `input/` holds beside this study.toml."""
    privacy = model_of(study["model"]).privacy
    return {**design.tables, **(privacy.tables(design) if privacy and WITHHELD in study else {})}


def lacks_rows(fit: Fit) -> bool:
    """Whether this is a fit as a folder holds it, without rows that it was fitted to."""
    return WITHHELD in fit.manifest


def fields_to_keep(fit: Fit) -> dict[str, Any]:
    """The fields of `fit` that a folder holds in another form.

    The pointwise log-likelihood goes, labelled or not: with the draws, it gives each row back.
    """
    privacy = model_of(fit.model).privacy
    if not privacy or WITHHELD not in fit.study or lacks_rows(fit):
        return {}
    design = design_of(fit)
    series, observed = privacy.observations(design, fit)
    groups = {name: node.to_dataset() for name, node in fit.posterior.children.items()}
    del groups["log_likelihood"]
    posterior = xr.DataTree.from_dict({**groups, "observed_data": observed})
    return {
        "manifest": {**fit.manifest, WITHHELD: True},
        "inputs": tables_to_keep(fit.study, design),
        "series": series,
        "posterior": posterior,
    }
