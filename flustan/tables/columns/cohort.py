"""Titres with a row for each serum, of people who gave several."""

import re
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.columns import numerals
from flustan.tables.columns.bands import age_in_years
from flustan.tables.columns.dates import dates, looks_like_date
from flustan.tables.columns.repeats import numbered, refuse_repeats
from flustan.tables.columns.titres import label, titres
from flustan.tables.columns.totals import parts_only
from flustan.tables.table import Table
from flustan.tables.texts import counted, flag, folded, listed, one_spelling, shown

BEFORE = names.keys("pre, before, baseline, pre epidemic, pre season, acute, bl")
AFTER = names.keys("post, after, follow up, post epidemic, post season, convalescent, final, fu")
_LATER = re.compile("post|mid|follow|after|final|conv|end|fu")
# Not a number of the sample, tube or row, which two surveys may each count from 1.
_PERSON = re.compile(
    "(child|donor|volunteer|student|resident|person|subject|participant|patient|individual)"
    "(id|no|nr|number|code|name)?|name|initials"
)
_TIMES = ("sampled", "date", "day", "year")
_MOST_HAVE = 0.8  # of the people, for the earliest time to be everyone's baseline
_STRANGERS = 0.25  # of the identifiers, with another age or sex in each round


def one_assay(table: Table, *, by_virus: bool = False) -> Table:
    """Sera's rows get added together, so none may be a total, or the same serum tested again."""
    for header in _assays(table, by_virus):
        found = one_spelling(table.text(header), folded).unique()
        if len(labels := sorted(filter(None, found))) > 1:
            raise InputError(
                f"{table.name} has results for each {shown(header)}: {listed(labels, 60)}. "
                "They are of the same sera, and cannot be added. Pick one, as in "
                f"{flag('where', f'{header}={labels[0]}')}."
            )
    return parts_only(table)


def _assays(table: Table, by_virus: bool = False) -> list[str]:
    """The columns that say what was tested. `by_virus` leaves out the virus."""
    virus = table.meant("subtype")
    others = [h for h in table.headers if names.is_any(h, "assay") and h != virus]
    return others if by_virus or virus is None else [virus, *others]


def people_of(table: Table) -> pd.Series | None:
    """A number for each row's person, if the table follows people over several rounds."""
    if not table.has("titre") or (when := _time_header(table)) is None:
        return None
    chosen = table.chosen("person")
    choices = [[chosen]] if chosen else [[header] for header in table.matches("person")]
    if table.has("household") and not chosen:  # members may be numbered within each
        members = table.matches("member") or table.matches("person")
        choices += [[table.require("household"), member] for member in members[:1]]
    guesses = [[h] for h in table.headers if not chosen and _PERSON.fullmatch(names.key(h))]
    same_serum = list(filter(None, [when, *_assays(table), table.find("replicate")]))
    for headers in [*choices, *guesses]:
        cells = pd.DataFrame({header: _identifiers(table, header) for header in headers})
        people = numbered(cells)
        people = people.mask(cells[headers[-1]] == "", -1 - np.arange(len(people)))
        if table.cells[when].groupby(people).nunique().max() < 2:
            continue
        twice = table.cells[same_serum].assign(**{" ": people}).duplicated()
        if twice.mean() > _STRANGERS and [headers] != choices[-1:]:  # a household's number, perhaps
            continue
        if not chosen and _are_strangers(table, people):
            table.note(
                f"the same {listed(headers)} has another age or sex in each round, so the rounds "
                "are taken to be of different people."
            )
            return None
        for header in headers:
            table.use(header)
        return people
    return None


def _identifiers(table: Table, header: str) -> pd.Series:
    """`P07` and `p07` are one person, and `NA` is nobody."""
    return table.distinct(header, coded=False).by_row(lambda text: folded(text).removesuffix(".0"))


def _time_header(table: Table) -> str | None:
    worded = (h for h in table.headers if _are_rounds(table.sample(h)))
    found = chain([table.first("round")], worded, map(table.first, _TIMES))
    return next(filter(None, found), None)


def _are_rounds(texts: list[str]) -> bool:
    keys = set(map(names.key, texts))
    return bool(keys & BEFORE and keys & AFTER)


def _are_strangers(table: Table, people: pd.Series) -> bool:
    """Two surveys may each number their people from 1."""
    several = people.groupby(people).size() > 1
    unlike = pd.Series(False, several.index)
    if sex := table.find("sex"):
        unlike |= table.cells[sex].replace("", None).groupby(people).nunique() > 1
    if age := table.find("age"):
        texts = table.cells[age].astype(object)
        years = texts.map({text: age_in_years(text) for text in texts.unique()}).astype(float)
        spread = years.groupby(people).max() - years.groupby(people).min()
        bands = texts.replace("", None).groupby(people).nunique() > 1
        unlike |= (spread > 10) if years.notna().any() else bands & (bands.mean() > 0.5)
    return bool(unlike[several].mean() > _STRANGERS)


def single_readings(table: Table, *, by_virus: bool = False) -> Table:
    """One row for each serum. Replicates become their geometric mean, in a column `titre`."""
    run, person = table.find("replicate"), table.first("person")
    if not (run and person and table.has("titre")) or table.cells[run].nunique() < 2:
        return table
    if (when := _time_header(table)) is None:
        return table
    headers = [when, person, table.find("household"), by_virus and table.find("subtype")]
    keys = pd.DataFrame({table.use(h): _identifiers(table, h) for h in headers if h})
    header = table.require("titre")
    refuse_repeats(table, keys.assign(**{run: table.text(run)}), ignore=[header])
    serum = numbered(keys)
    means = np.floor(titres(table, header)[["low", "high"]].groupby(serum).mean() + 1e-9)
    labels = ["" if np.isnan(low) else label(low, high) for low, high in means.to_numpy()]
    table.note(f"the replicates in column {shown(run)} become their geometric mean.")
    return _with_titres(table.rows(~serum.duplicated()), header, {"titre": pd.Series(labels)})


def _with_titres(table: Table, header: str, columns: dict[str, pd.Series]) -> Table:
    """Dilutions, in place of the titres under `header`, which may have been logarithms."""
    made = table.without({header, *columns.keys() & table.cells}).with_values(columns)
    behind = {**made.behind, **dict.fromkeys(columns, ())}
    declared = {name: h for name, h in table.declared.items() if h != header}
    for name in table.typed("titre"):
        table.heed(f"column {name}")
    return replace(made, behind=behind, declared=declared, export=None).with_options(log2_zero=None)


def rounds_as_columns(table: Table) -> Table:
    """A row for each person, with `titre_pre`, and `titre_post_1` and so on for later sera.

    Any table that does not follow people comes back as it is.
    """
    table = single_readings(table)
    if (people := people_of(table)) is None or (when := _time_header(table)) is None:
        return table
    header = table.require("titre")
    rounds = _rounds(table, when, people)
    table, people, rounds = table.rows(rounds.notna()), people[rounds.notna()], rounds.dropna()
    keys = pd.DataFrame({when: rounds, " ": people})
    refuse_repeats(table, keys, ignore=[header], hint="--column person=HEADER names the people.")
    sera = keys.assign(titre=titres(table, header)["label"])
    wide = sera.pivot(index=" ", columns=when, values="titre")
    first = keys.sort_values(when, kind="stable").drop_duplicates(" ").sort_index()
    if age := table.find("age"):  # it may be given with one serum only
        ages = table.cells[age].astype(object).replace("", None)[sera.sort_values(when).index]
        table = table.with_values({age: people.map(ages.groupby(people).first())})
    columns = {
        f"titre_post_{at:.0f}" if at else "titre_pre": wide.loc[first[" "], at] for at in wide
    }
    table = _with_titres(table.rows(table.cells.index.isin(first.index)), header, columns)
    return table.without([when])


def _rounds(table: Table, header: str, people: pd.Series) -> pd.Series:
    """0 for a baseline, 1 and up for later sera, and NaN for those that are not used."""
    labels = one_spelling(table.text(header), names.key)
    labels = labels.where(labels != "")
    present = labels.dropna().unique().tolist()
    order = _named_rounds(table, present) or in_order(table, header, labels, present)
    if len(order) < 2:
        raise InputError(
            f"{table.name}: the rounds in column {shown(header)} are {listed(present)}, and their "
            "order cannot be told. Name the two to compare: --column titre_pre=ROUND --column "
            "titre_post=ROUND."
        )
    rounds = labels.map({name: at for at, name in enumerate(order)}).astype(float)
    is_time = header != table.find("round") and not _are_rounds(present)
    is_time &= len(order) == len(present)
    if is_time and people[rounds == 0].nunique() < _MOST_HAVE * people.nunique():
        own = rounds.groupby(people).rank(method="dense") - 1
        alone = own.groupby(people).transform("max") == 0
        table.note(
            f"each person's first serum is the baseline, from {shown(order[0])} to "
            f"{shown(order[int(rounds[(own == 0) & ~alone].max())])} in column {shown(header)}."
            + f" {counted(int(alone.sum()), 'row')} of people with one serum left out."
            * bool(alone.any())
        )
        return own.mask(alone)
    table.note(
        f"each person's rows are joined: titre_pre is round {shown(order[0])} of column "
        f"{shown(header)}, and titre_post is {listed(order[1:])}."
    )
    return rounds


def _named_rounds(table: Table, present: list[str]) -> list[str]:
    """Those that `--column titre_pre=ROUND` and `--column titre_post=ROUND` pick."""
    by_key, found = {names.key(label): label for label in present}, []
    for side in ("titre_pre", "titre_post"):
        for name, typed in table.typed(side).items():
            if names.key(typed) not in by_key:
                raise InputError(
                    f"--column {name}={typed}: {table.name} has no such round. Give one of "
                    f"{listed(present)}."
                )
            table.heed(f"column {name}")
            found.append(by_key[names.key(typed)])
    if len(found) == 1 or len(set(found)) < len(found):
        raise InputError(
            f"{table.name} has a row for each serum. Name two of its rounds, {listed(present)}, "
            "with both --column titre_pre=ROUND and --column titre_post=ROUND."
        )
    return found


def in_order(table: Table, header: str, labels: pd.Series, present: list[str]) -> list[str]:
    """By their dates, their numbers or their words. Nothing, if none of those tells."""
    if all(map(looks_like_date, present)):
        return list(dates(table, header).groupby(labels).min().sort_values().index)
    if all(map(numerals.is_number, present)):
        return list(numerals.numbers(table, header).groupby(labels).min().sort_values().index)
    before = [name for name in present if names.key(name) in BEFORE]
    later = [name for name in present if name not in before]
    numbers = [re.findall(r"\d+", name) for name in later]
    if date := table.find("date"):
        middles = dates(table, date).groupby(labels).median()
        if middles.notna().all() and middles.is_unique:
            return list(middles.sort_values().index)
    stems = {re.sub(r"\d+", "", names.key(name)) for name in later}
    if len(before) < 2 and len(stems) == 1 and all(len(each) == 1 for each in numbers):
        return before + sorted(later, key=lambda name: int(re.findall(r"\d+", name)[0]))
    if len(before) == 1 and all(_LATER.match(names.key(name)) for name in later):
        return before + sorted(later, key=lambda n: (names.key(n) in AFTER, names.key(n)))
    return []
