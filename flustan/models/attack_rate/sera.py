"""The tables of people who gave sera: `pairs`, `surveys` and `questionnaire`."""

import math
import re
from collections.abc import Sequence

import pandas as pd

from flustan.messages.errors import InputError
from flustan.models.attack_rate.settings import AttackRateSettings
from flustan.tables import names
from flustan.tables.columns import numerals
from flustan.tables.columns.ages import ages_as_rows, by_age, own_bands
from flustan.tables.columns.bands import ALL, Band
from flustan.tables.columns.cohort import (
    AFTER,
    BEFORE,
    in_order,
    one_assay,
    rounds_as_columns,
    single_readings,
)
from flustan.tables.columns.numerals import answers
from flustan.tables.columns.repeats import refuse_repeats
from flustan.tables.columns.rounds import titre_columns
from flustan.tables.columns.sums import Measures, summed
from flustan.tables.columns.titres import titres
from flustan.tables.counts.picking import among_countries, in_seasons, several
from flustan.tables.counts.weekly import is_shared
from flustan.tables.table import Table
from flustan.tables.texts import counted, listed, shown

COHORT = ("n", "seroconverted", "consulted", "consulted_seroconverted")
UNLINKED = "unlinked_from"  # a column of surveys that were made from the pairs
MOST_PEOPLE = 100_000_000
MOST_ASKED = 200_000  # the likelihood has a term for each person who consulted

_PEOPLE = (
    *("total", "people", "participants", "pairs", "sample size", "sampled", "respondents"),
    *("count", "number", "sera", "tested", "n tested", "number tested", "n total", "total tested"),
)
_SEROCONVERTED = ("seroconversion", "number seroconverted")
_FOLLOW_UP = re.compile(r"(post|mid|follow|after|final|conv|end|fu|visit|round|t?\d).*")
_ROUNDS = {
    **dict.fromkeys(BEFORE | {"1"}, "pre"),
    **dict.fromkeys(AFTER | {"2"}, "post"),
}


def read_pairs(
    table: Table, settings: AttackRateSettings, groups: Sequence[Band]
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """`[age,] n, seroconverted`; and, if the table has titres, the same sera as two surveys."""
    table, ages = by_age(rounds_as_columns(_one_study(table, "seroconverted")), groups=groups)
    has_titres = table.has("titre_pre") or len(titre_columns(table)) > 1
    surveys = None
    if has_titres and not table.chosen("seroconverted"):
        rows, surveys = _from_titres(table, ages, settings)
    elif header := table.find("seroconverted", *_SEROCONVERTED):
        rows = _tallies(table, header, "seroconverted", {}).assign(age=ages)
        if settings.rise != 4:
            table.note("it has no titres, so the setting 'rise' only describes its counts.")
    else:
        error = table.lacks("seroconverted", "column 'seroconverted', nor titre_pre and titre_post")
        raise InputError(
            f"{error} For titres: --column titre_pre=HEADER --column titre_post=HEADER. For "
            "surveys of different people: --column surveys.round=HEADER --column positive=HEADER."
        )
    pairs = _summed(table, rows, [], "seroconverted")
    table.note(f"{pairs['seroconverted'].sum():,} of {pairs['n'].sum():,} people seroconverted.")
    return pairs, surveys


def read_surveys(
    table: Table, settings: AttackRateSettings, groups: Sequence[Band]
) -> pd.DataFrame:
    """`round, [age,] n, positive`."""
    table, ages = by_age(single_readings(_one_study(table, "positive")), groups=groups)
    header = table.require("round")
    if table.has("person"):
        table.note("its rounds are taken as surveys of different people, and are not paired.")
    rounds = _rounds(table, header)
    if (titre := table.find("titre")) and not table.chosen("positive"):
        rows = _high(_levels(table, titre), _weights(table), settings)
        if unknown := int(_weights(table)[rows["n"] == 0].sum()):
            table.note(f"{unknown:,} with no titre left out.")
    else:
        if not (positive := table.find("positive", "seropositive", "high")):
            error = table.lacks("positive", "column 'positive', nor 'titre'")
            raise InputError(f"{error} For titres: --column titre=HEADER.")
        rows = _tallies(table, positive, "positive", {header: rounds})
        if settings.threshold != 40:
            table.note("it has no titres, so the setting 'threshold' only describes its counts.")
    surveys = _summed(table, rows.assign(round=rounds, age=ages), ["round"], "positive")
    if "post" not in set(surveys["round"]):
        raise InputError(
            f"{table.name} has nobody from after the wave. Add rows with 'post' in column "
            f"{shown(header)}."
        )
    for name, part in surveys.groupby("round", sort=False):
        table.note(f"{name}: {part['positive'].sum():,} of {part['n'].sum():,} had a high titre.")
    return surveys.assign(**{UNLINKED: "pairs"}) if table.has(UNLINKED) else surveys


def read_questionnaire(table: Table) -> pd.DataFrame:
    """One row of COHORT."""
    table, _ = by_age(_one_study(table))
    headers = [
        table.find("n", *_PEOPLE),
        table.require("seroconverted", *_SEROCONVERTED),
        table.require("consulted", "consulters", "visited", "n consulted"),
        table.find(COHORT[3], "seroconverted consulted", "consulted and seroconverted", "both"),
    ]
    if headers[0] is None and headers[3] is None:
        converted, consulted = (_answers(table, str(header)) for header in headers[1:3])
        both = (converted * consulted).dropna()
        if unknown := len(converted) - len(both):
            table.note(f"{counted(unknown, 'row')} without both answers left out.")
        totals = [len(both), converted[both.index].sum(), consulted[both.index].sum(), both.sum()]
    else:
        totals = _cohort_totals(table, headers)
    if not 0 < totals[0] <= MOST_ASKED:
        raise InputError(
            f"{table.name} has {totals[0]:,.0f} people, and a fit takes from 1 to {MOST_ASKED:,}. "
            "Check the counts."
        )
    table.note(
        "of {:,.0f} people, {:,.0f} seroconverted, {:,.0f} consulted, and {:,.0f} did both.".format(
            *totals
        )
    )
    return pd.DataFrame([totals], columns=list(COHORT)).astype("int64")


def _cohort_totals(table: Table, found: Sequence[str | None]) -> list[float]:
    headers = [header or table.require(name) for header, name in zip(found, COHORT, strict=True)]
    counts = [numerals.counts(table, header, required=True) for header in headers]
    for part, whole in ((1, 0), (2, 0), (3, 1), (3, 2)):
        table.refuse_any(counts[part] > counts[whole], headers[part], _exceeds(headers[whole]))
    table.refuse_any(
        counts[1] + counts[2] - counts[3] > counts[0],
        headers[3],
        "is too few: those who seroconverted or consulted would outnumber the people. Correct it.",
    )
    if len(table.cells) > 1:
        table.note(f"its {len(table.cells):,} rows are added together.")
    return [column.sum() for column in counts]


def _tallies(table: Table, header: str, name: str, keys: dict[str, pd.Series]) -> pd.DataFrame:
    """Columns `n` and `name`, from counts, or from a yes or no for each person."""
    people = table.find("n", *_PEOPLE)
    if people is None:
        if any(text.isdigit() and int(text) > 1 for text in table.distinct(header).present):
            raise table.lacks("n", "column 'n', for the number of people tested")
        said = _answers(table, header)
        table.heed("line_list")
        table.note(f"each row is one person; {said.isna().sum() or 'none'} had no result.")
        return pd.DataFrame({"n": said.notna().astype(int), name: said.fillna(0)})
    n, yes = (numerals.counts(table, each, required=True) for each in (people, header))
    table.refuse_any(yes > n, header, _exceeds(people))
    if age := table.find("age"):
        keys = {**keys, age: own_bands(table)}
    if table.over and n.max() > 1:
        table = summed(table, {}, keys, Measures([header], [people], sampled=True))
        n, yes = (numerals.counts(table, each) for each in (people, header))
    elif keys and n.max() > 1:
        refuse_repeats(table, pd.DataFrame(keys), ignore=[people, header], adds=True)
    elif len(n) > 1 and not keys:
        table.note(f"its {len(n):,} rows are added together; --where picks some.")
    return pd.DataFrame({"n": n, name: yes})


def _exceeds(header: str) -> str:
    return f"is more than the people in column {shown(header)}, of whom it is a part. Correct one."


def _answers(table: Table, header: str) -> pd.Series:
    return answers(table, header, ", or add a column 'n' if the rows are groups")


def _one_study(table: Table, count: str = "") -> Table:
    """Its rows are about to be added together. `count` may have a column for each age."""
    if count and not (table.has(count) or table.has("titre") or titre_columns(table)):
        table = ages_as_rows(table, count, "n")
        if (people := table.find("n", *_PEOPLE)) and is_shared(table, people):
            raise InputError(f"{table.name} has counts by age, but not {shown(people)}. Give both.")
    table = among_countries(table, table.reading.country)
    if (wanted := several(table.reading.season)) and table.has("season"):
        table = in_seasons(table, pd.Series(0, table.cells.index), wanted)[0]
    return one_assay(table)


def _rounds(table: Table, header: str) -> pd.Series:
    """By their words; or of two years or dates, the earlier is `pre`."""
    column = table.distinct(header, coded=False)
    rounds = {text: _ROUNDS.get(names.key(text)) for text in column.present}
    if len(rounds) == 2 and len(order := in_order(table, header, column.by_row(), [*rounds])) == 2:
        rounds = rounds if all(rounds.values()) else dict(zip(order, ("pre", "post"), strict=True))
    if unknown := [text for text in rounds if not rounds[text]]:
        raise column.refuse(
            min(unknown, key=lambda text: (column.by_row() == text).sum()),
            "is not a round. Write pre for before the wave and post for after it, or keep the "
            "surveys of just two years or dates.",
        )
    return column.parse(rounds.get, object, required=True)


def _from_titres(
    table: Table, ages: pd.Series, settings: AttackRateSettings
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    first, later = _titre_headers(table)
    before, people = _levels(table, first), _weights(table)
    follow_ups = pd.DataFrame({header: _levels(table, header) for header in later})
    rise = follow_ups.max(axis=1) - before
    converted = rise >= math.log2(settings.rise) - 1e-9
    table.note(
        f"seroconversion is a {settings.rise:g}-fold rise from {shown(first)} to "
        f"{'the highest of ' * (len(later) > 1)}{listed(later)}, with <10 as 5."
    )
    if unpaired := int(people[rise.isna()].sum()):
        table.note(f"{unpaired:,} without both a first and a later titre are not among the pairs.")
    pairs = pd.DataFrame(
        {"age": ages, "n": people * rise.notna(), "seroconverted": people * converted}
    )
    if not pairs["n"].sum():
        return pairs, None
    # A survey sees each person once, so it takes the last titre and not the highest.
    after = follow_ups.ffill(axis=1).iloc[:, -1]
    sera = pd.concat(
        _high(levels, people, settings).assign(round=name, age=ages)
        for name, levels in (("pre", before), ("post", after))
    )
    return pairs, _summed(table, sera, ["round"], "positive").assign(**{UNLINKED: "pairs"})


def _titre_headers(table: Table) -> tuple[str, list[str]]:
    """The baseline's header, and the follow-ups' in the file's order."""
    rounds = titre_columns(table)
    numbered = {int(m[1]): h for name, h in rounds.items() if (m := re.fullmatch(r"t?(\d+)", name))}
    first = table.find("titre_pre") or next((rounds[r] for r in rounds if r in BEFORE), None)
    first = first or (numbered[min(numbered)] if numbered else None)
    if first is None:
        raise table.lacks("titre_pre")
    later = {
        header
        for name, header in rounds.items()
        if _FOLLOW_UP.fullmatch(name) or table.chosen(f"titre_{name}")
    }
    if not table.chosen("titre_post"):
        bare = r"(mid|post|followup)\d*"
        later |= {header for header in table.headers if re.fullmatch(bare, names.key(header))}
    later = later - {first} or {table.require("titre_post")}
    return first, sorted(later, key=table.headers.index)


def _levels(table: Table, header: str) -> pd.Series:
    """By convention `<20` is 10, the dilution below, and `>=640` is 640."""
    readings = titres(table, header)
    if capped := sorted(set(readings["label"][readings["high"] == math.inf])):
        table.note(f"{listed(capped)} in column {shown(header)} is taken at face value.")
    return readings["low"].where(readings["low"] > 0, readings["high"])


def _weights(table: Table) -> pd.Series:
    if header := table.find("count"):
        return numerals.counts(table, header, required=True)
    return pd.Series(1, table.cells.index)


def _high(levels: pd.Series, people: pd.Series, settings: AttackRateSettings) -> pd.DataFrame:
    high = levels >= math.log2(settings.threshold / 5) - 1e-9
    return pd.DataFrame({"n": people * levels.notna(), "positive": people * high})


def _summed(table: Table, rows: pd.DataFrame, keys: list[str], name: str) -> pd.DataFrame:
    sums = rows.groupby([*keys, "age"])[["n", name]].sum().reset_index()
    sums = sums[sums["n"] > 0].astype({"age": object, "n": "int64", name: "int64"})
    if not 0 < sums["n"].sum() <= MOST_PEOPLE:
        raise InputError(
            f"{table.name} has results for {sums['n'].sum():,} people, and a fit takes from 1 to "
            f"{MOST_PEOPLE:,}. Check its counts and empty cells."
        )
    if keys:  # pre, then post
        sums = sums.sort_values(keys, ascending=False, kind="stable")
    ageless = (sums["age"] == ALL.label).all()
    return sums.drop(columns=["age"] * bool(ageless)).reset_index(drop=True)
