"""The swabs of the viruses that the settings name, and what else the swabs show."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import pandas as pd

from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.models.sentinel import subtyping
from flustan.models.sentinel.settings import SentinelSettings
from flustan.models.sentinel.subtyping import ALL, Typing
from flustan.report.wording import listed, percent
from flustan.tables.counts.weekly import Weekly
from flustan.tables.options import Reading
from flustan.tables.sentinel.swabs import UNSUBTYPED, read_kinds, read_swabs
from flustan.tables.source import Source, open_table

_MATTERS = 0.1  # a second virus's share of the positives


@dataclass(frozen=True, eq=False)
class Swabbed:
    settings: SentinelSettings  # with the viruses that `all` stands for
    tables: dict[str, Weekly]  # swabs, and any subtypes
    findings: list[Finding]


def read_viruses(
    settings: SentinelSettings, sources: Mapping[str, Source], reading: Reading, ili: Weekly
) -> Swabbed:
    named, where = settings.subtype or (), {"country": settings.country, "pool": settings.pool}
    if "subtypes" in sources and settings.subtype == ():
        raise InputError("--subtypes gives the mix of viruses, so leave out --subtype any.")
    if str(sources.get("subtypes")).lower() == ALL:
        raise InputError("--subtypes names a table. To fit every virus, write --subtype all.")

    @cache
    def typing() -> Typing:
        swabs, *second = (
            read_kinds(sources[role], role, reading, ili=ili, wanted=named, **where)
            for role in ("swabs", "subtypes")
            if role in sources
        )
        return Typing(swabs, second[0] if second else None, settings.pool)

    if settings.subtype is None:
        every = "subtypes" in sources or _tells_viruses_apart(settings, sources, reading, typing)
        named = (ALL,) if every else ()
        settings = settings.model_copy(update={"subtype": named})
    if len(named) > 1 or "subtypes" in sources or [name.lower() for name in named] == [ALL]:
        return _of_several(settings, typing())
    swabs = read_swabs(sources["swabs"], reading, ili=ili, subtype=next(iter(named), None), **where)
    try:
        found = typing()
    except InputError as doubt:
        if named and settings.is_sampled:
            raise
        notes = (*swabs.notes, f"The subtypes are not used, but: {doubt}")
        return Swabbed(settings, {"swabs": replace(swabs, notes=notes)}, [])
    if named and settings.is_sampled and found.members(named[0], named):
        swabs = _with_unsubtyped(swabs, found, named[0])
    return Swabbed(settings, {"swabs": swabs}, _one_of_several(settings, found))


def _tells_viruses_apart(
    settings: SentinelSettings,
    sources: Mapping[str, Source],
    reading: Reading,
    typing: Callable[[], Typing],
) -> bool:
    """Whether the swabs show several viruses, and any sera say which they were tested against."""
    if not settings.is_sampled:
        return False
    if "sera" in sources and not open_table(sources["sera"], "sera", reading).find("subtype"):
        return False
    with suppress(InputError):  # the fit of one virus says what is wrong with the subtypes
        found = typing()
        return len(found.kinds(found.swabs)) > 1 and len(subtyping.every_virus(found)) > 1
    return False


def _of_several(settings: SentinelSettings, typing: Typing) -> Swabbed:
    fitted, notes = subtyping.chosen(typing, settings.subtype or ())
    settings = settings.model_copy(update={"subtype": tuple(fitted)})
    frames = subtyping.tidy(typing, fitted)
    if len(fitted.columns) == 1:
        swabs = frames["swabs"].loc[:, :"positive"]
        frames = {"swabs": swabs.assign(subtype=fitted.columns[0])}
    given = {
        "swabs": replace(typing.swabs, notes=(*typing.swabs.notes, *notes)),
        "subtypes": typing.mix,
    }
    tables = {
        role: replace(table, frame=frames.get(role, table.frame[:0]))
        for role, table in given.items()
        if table
    }
    if "subtypes" in tables and "subtypes" not in frames and len(fitted.columns) > 1:
        unused = f"{tables['subtypes'].name} is not used, since the swabs tell these viruses apart."
        tables["subtypes"] = replace(tables["subtypes"], notes=(unused,))
    return Swabbed(settings, tables, [])


def _with_unsubtyped(swabs: Weekly, typing: Typing, virus: str) -> Weekly:
    fitted = pd.DataFrame({virus: True}, typing.series(typing.swabs).unique())
    keys = [*filter(None, [typing.pool]), "week", "age"]
    whole = swabs.frame[keys].merge(subtyping.tidy(typing, fitted)["swabs"], "left", keys)[
        "positive"
    ]
    more = (whole - swabs.frame["positive"]).fillna(0).clip(0)
    if not more.any():
        return swabs
    note = (
        f"{swabs.name}: {more.sum():,.0f} of the swabs that were not subtyped are taken as {virus} "
        "too, by its share of those that were."
    )
    notes = (*(each for each in swabs.notes if "are not counted, though" not in each), note)
    frame = swabs.frame.drop(columns="subtype").assign(**{UNSUBTYPED: more}, subtype=virus)
    return replace(swabs, frame=frame, notes=notes)


def _one_of_several(settings: SentinelSettings, typing: Typing) -> list[Finding]:
    present = subtyping.every_virus(typing) if len(typing.kinds(typing.swabs)) > 1 else []
    if len(present) < 2:
        return []
    shares = (
        (typing.shares(present)[1] * typing.enough(present)).mean().sort_values(ascending=False)
    )
    if shares.iloc[1] < _MATTERS:
        return []
    mix = listed([f"{virus} ({percent(share)})" for virus, share in shares.items()])
    lumped = [
        v for v in shares.index[shares >= _MATTERS] if subtyping.counts_as(v, settings.subtype)
    ]
    return [
        Finding(
            "caution" if len(lumped) > 1 else "note",
            "several_viruses",
            f"The swabs show {mix}, but this fit has one virus. "
            + (
                "The sum of their epidemics is wider than any of them, so its Re and attack rate "
                "are those of none."
                if len(lumped) > 1
                else "The others count as other illness."
            ),
            "Give each its own epidemic with --subtype all"
            + ("." if settings.is_sampled else " and --observation sampled."),
        )
    ]
