"""`simulate data`: from a fit, a study or set values to tables that `fit` reads."""

import shlex
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from flustan.choices.parameters import Choices
from flustan.messages.errors import InputError
from flustan.models import entry_of, model_of
from flustan.models.interface import Tables
from flustan.models.migration import migrated
from flustan.models.study import (
    WITHHELD,
    model_named_by,
    read_study_file,
    resolve_study,
    stored_choices,
    study_document,
)
from flustan.report.content import Section, Table
from flustan.results.records import Ensemble
from flustan.simulators.interface import Output, Request, Simulator
from flustan.simulators.values import (
    design_for,
    pick_draws,
    settings_among,
    settings_for,
    values_for,
)

_ROWS_SHOWN = 12


def simulate(request: Request) -> Output:
    options, run = request.options, request.run
    name = options.model or (run.model if run else options.like and model_named_by(options.like))
    name = name or "outbreak"
    model = model_of(name)
    request.run_of(name)
    settings, tables, choices = _design_to_copy(request, name)
    draws = pick_draws(run, options.runs, options.seed)
    values = values_for(name, settings, tables, draws, request.set, choices)
    design = design_for(name, settings, tables, values, choices)
    declared = model.parameters(settings, tables)

    written: dict[str, pd.DataFrame] = {}
    studies, rows = {}, []
    for number, row in enumerate(values.to_dict("records"), start=1):
        rng = np.random.default_rng([options.seed, number])
        rows.append(model.synthesis.complete(design, row, rng))
        made = model.synthesis.generate(design, rows[-1], rng)
        read = {role: table for role, table in tables.items() if role in entry_of(name).tables}
        stems = {role: f"{role}-simulated" if role in made else role for role in read}
        folder = f"set-{number}/" if options.runs > 1 else ""
        written |= {folder + stems[role]: table for role, table in {**read, **made}.items()}
        studies[f"{folder}study"] = study_document(
            name,
            design,
            {role: f"{stem}.csv" for role, stem in stems.items()},
            {"title": f"Simulated data for the {name} model", "cumulative": False},
        )
    values = pd.DataFrame(rows, values.index)
    known = {key for each in (*declared, *model.links.settable) for key in each.elements}
    by_group = model.synthesis.by_group
    truth = values[[key for key in values if key in known or key.partition("[")[0] in by_group]]
    truth.insert(0, "run", np.arange(options.runs) + 1)
    truth.insert(1, "draw", pd.Series(draws.get(".draw"), draws.index, "Int64"))
    first = shlex.quote(f"{next(iter(studies))}.toml")
    return Output(
        title=f"Simulated data for the {name} model",
        headlines=[
            f"{options.runs:,} simulated data set{'s' * (options.runs > 1)}, with the true values "
            "in truth.csv.",
            f"To fit, run this in the folder: flustan fit {name} {first}",
        ],
        results={"model": name},
        settings=settings.model_dump(),
        findings=[],
        tables={**written, "truth": truth},
        documents=studies,
    )


def sections(simulation: Ensemble) -> list[Section]:
    truth = simulation.tables["truth"].drop(columns=["run", "draw"]).iloc[0]
    values = pd.DataFrame({"Variable": truth.index, "True value": truth.to_numpy()})
    folder = "set-1/" if "set-1/study" in simulation.documents else ""
    previews = [
        Table(f"The first rows of {name}.csv, which has {len(table):,}.", table.head(_ROWS_SHOWN))
        for name, table in simulation.tables.items()
        if name.startswith(folder) and name.endswith("-simulated")
    ]
    return [
        Section("True values", [Table("Those behind the first data set.", values)]),
        Section("Simulated tables", previews),
    ]


def _design_to_copy(request: Request, name: str) -> tuple[Any, Tables, list[Choices]]:
    options, run, model = request.options, request.run, model_of(name)
    base: Mapping[str, Any] = {}
    tables: Tables = {}
    choices = []
    if options.like:
        if options.like.suffix == ".toml" and WITHHELD in read_study_file(options.like):
            raise InputError(
                f"{options.like} lacks a table of single people's results, so --like cannot read "
                "it. Give its run's folder with --from, or the original table with --like."
            )
        own = settings_among(request.set)
        given = {key: own.get(key) for key in entry_of(name).settings.model_fields}
        study = resolve_study(name, options.like, keywords=given)
        inputs = model.read(study.settings, study.sources, study.reading)
        if inputs.lacking:
            raise InputError(inputs.lacking)
        base, tables = inputs.settings.model_dump(exclude_none=True), inputs.tables
        choices = study.choices
    elif run:
        base, tables = migrated(run.study), run.inputs
        choices = [stored_choices(base, "study.toml")]
    settings = settings_for(name, base, request.set)
    if lay_out := model.synthesis.lay_out:
        settings, tables = lay_out(settings, tables, options.days, options.weekly)
    elif not tables or options.days or options.weekly is not None:
        raise InputError(
            f"Data for the {name} model copy the dates, groups and sizes of other data, so --days "
            "and --weekly do not apply. Give --from a run, or --like a table or study file."
        )
    return settings, tables, choices


SIMULATOR = Simulator(simulate, sections)
