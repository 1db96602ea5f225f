"""Columns of ages, in years or in bands, and tables with a column for each age group.

Groups come back under one spelling (`0-4`, `65+`, `all`); `bands.bands_of` gives their bounds.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.columns import numerals
from flustan.tables.columns.bands import (
    ALL,
    OLDEST,
    Band,
    age_in_years,
    first_overlap,
    from_starts,
    readings,
    settle,
    spelled,
    unmangled_header,
)
from flustan.tables.columns.picked import picked
from flustan.tables.columns.repeats import numbered
from flustan.tables.limits import MAX_AGE_GROUPS
from flustan.tables.options import Reading
from flustan.tables.table import Distinct, Table
from flustan.tables.texts import counted, folded, listed, refusal_in, shown

_USUAL_GROUPS = tuple(from_starts([0, 20, 40, 65]))
_UNKNOWN = ("unknown", "unk", "missing", "not known", "not stated", "unspecified", "unbekannt")
_MEASURES = ("count", "cases", "ili", "tested", "total", "value")
_APART = ("date", "day", "week", "year", "season", "round", "location", "country", "site")
_TWICE = "Some people would be counted twice. Remove the rows that others include."
_FEW = 0.5  # of the totals' rows; an age with fewer is a stray


def by_age(table: Table, *, groups: Sequence[Band] = ()) -> tuple[Table, pd.Series]:
    """The rows that have an age, and their groups. With no age column, all are in group `all`.

    Rows that total all ages are left out if there are others, as are rows of unknown age.
    """
    header = table.find("age")
    if header is None or not table.distinct(header).present:
        return table, _all_ages(table)
    table = _totals_or_ages(table, header)
    if any(map(table.has, _MEASURES)):  # gathering would add up bands that overlap
        apart = dict.fromkeys(filter(None, map(table.first, _APART)))
        refuse_overlap_within(table, header, numbered(table.cells[list(apart)]))
    ages = age_groups(table, header, groups=groups)
    if ages.isna().all():
        return table, _all_ages(table)
    if unknown := int(ages.isna().sum()):
        table.note(f"{counted(unknown, 'row')} of unknown age left out.")
    return table.rows(ages.notna()), ages.dropna()


def age_groups(table: Table, header: str, *, groups: Sequence[Band] = ()) -> pd.Series:
    """An ordered categorical of the groups that occur, and NaN where the age is unknown.

    Ages are gathered into `--age-groups` if it is given. Otherwise bands stay as they are, and
    ages in years go into `groups`, or _USUAL_GROUPS. Several rows may thus share a group.
    """
    column = table.distinct(header)
    targets = _asked_groups(table.reading)
    table.heed("age_groups")
    found, in_years = _bands(column)
    if in_years and not targets:
        targets = list(groups or _USUAL_GROUPS)
        table.note(
            f"ages in years are gathered into {spelled(targets)}; --age-groups sets other groups."
        )
    if targets and set(found.values()) != {ALL}:
        found = {text: _gathered(column, text, band, targets) for text, band in found.items()}
    _refuse_overlap(column, found, "Gather them into wider groups with --age-groups.")
    _check_group_count(set(found.values()), f"{table.name}, column {shown(header)},")
    return _labels(column, found)


def is_unknown(text: str) -> bool:
    return folded(text) in ("", "na", *_UNKNOWN)


def own_bands(table: Table) -> pd.Series:
    """Each row's band or year before any gathering, for a table that `by_age` has returned."""
    if (header := table.find("age")) is None:
        return _all_ages(table)
    column = table.distinct(header)
    found, _ = _bands(column)
    return _labels(column, found) if found else _all_ages(table)


def without_totals(table: Table, header: str) -> Table:
    texts = table.distinct(header).present
    totals = [text for text in texts[:500] if readings(text) == [ALL]]
    if not totals or not set(map(folded, texts)) - set(map(folded, totals)) - set(_UNKNOWN):
        return table
    table.note(f"rows for {listed(totals)} are left out, since there are rows by age.")
    return table.rows(~table.cells[header].isin(totals))


def _totals_or_ages(table: Table, header: str) -> Table:
    """The rows by age, unless they are strays among the totals or are all of one age."""
    sizes = table.cells[header].value_counts()
    totals = [text for text in sizes.index[:500] if readings(text) == [ALL]]
    ages = sizes.drop([t for t in sizes.index if t in totals or is_unknown(t)])
    if not totals or ages.empty or (len(ages) > 1 and ages.max() >= _FEW * sizes[totals].sum()):
        return without_totals(table, header)
    table.note(
        f"its {counted(int(sizes[totals].sum()), 'row')} for {listed(totals)} are used, since "
        f"it has only {counted(int(ages.sum()), 'row')} by age, for {listed(ages.index)}."
    )
    return table.rows(table.cells[header].isin(totals))


def refuse_overlap_within(table: Table, header: str, groups: pd.Series) -> None:
    """Rows of one group are about to be added, which would count some people twice."""
    column = table.distinct(header)
    found, in_years = _bands(column)
    if in_years or first_overlap(found.values()) is None:
        return
    texts = column.by_row()
    for _, own in texts[texts.isin(list(found))].groupby(groups):
        _refuse_overlap(column, {text: found[text] for text in own}, _TWICE)


def ages_as_rows(table: Table, *measures: str) -> Table:
    """Turn columns such as `0-4, 5-14` or `ili_0_4, covered_0_4` into rows with an `age` column.

    A bare band holds the first of `measures`. Any other table comes back as it is.
    """
    if table.meant("age") or table.named(measures[0]):
        return table
    if table.export and table.export.ages:
        return picked(_declared_ages(table, measures[0]))
    found = {h: split for h in table.headers if (split := _split(table, h, measures))}
    texts = [text for _, text in found.values()]
    if len(set(texts)) < 2 or measures[0] not in [measure for measure, _ in found.values()]:
        return table
    bands = settle(texts, refusal_in(f"{table.name}: the header"))
    parts: dict[str, dict[str, str]] = {}
    for header, (measure, text) in found.items():
        part = parts.setdefault(bands[text].label, {})
        if part.setdefault(measure, header) != header:
            raise InputError(
                f"{table.name} has two columns for ages {bands[text].label}: "
                f"{listed([part[measure], header])}. Keep one."
            )
    table.note(f"the columns are read as age groups: {', '.join(parts)}.")
    return picked(table.stacked(parts, "age"))


def _declared_ages(table: Table, measure: str) -> Table:
    """A row for each age group that these weeks have. Some places have only a total."""
    ages = table.export.ages if table.export else {}
    found = {readings(band)[0]: table.header_like(header) for band, header in ages.items()}
    headers = {band: h for band, h in found.items() if h and table.distinct(h).present}
    for band in list(headers):
        if band in headers and (finer := [b for b in headers if b != band and band.holds(b)]):
            parts = sum(numerals.counts(table, headers.pop(each)) for each in finer)
            whole = numerals.counts(table, headers[band]).fillna(parts)
            table = table.with_values({headers[band]: whole})
            table.note(f"ages {spelled(finer)} are joined, as some weeks have only {band.label}.")
    by_label = {band.label: {measure: header} for band, header in headers.items()}
    return table.stacked(by_label, "age") if headers else table


def families(headers: Iterable[str]) -> list[str]:
    """The words that stand beside two or more age bands in these headers."""
    words = [next((word for word, _ in _cuts(header)), None) for header in headers]
    return [word for word in dict.fromkeys(words) if word is not None and words.count(word) > 1]


def _asked_groups(reading: Reading) -> list[Band]:
    """The bands of `--age-groups`, which may also be given by their first years."""
    texts = [text.strip() for entry in reading.age_groups for text in re.split("[,;]", entry)]
    texts = list(filter(None, texts))
    years = [age_in_years(text) for text in texts]
    bands = list(settle(texts, refusal_in("--age-groups:")).values())
    if None not in years:
        bands = from_starts([band.low for band in bands])
    if clash := first_overlap(bands):
        raise InputError(f"--age-groups: {clash[0].label} and {clash[1].label} overlap.")
    _check_group_count(set(bands), "--age-groups")
    return sorted(set(bands))


def _check_group_count(bands: set[Band], subject: str) -> None:
    if len(bands) > MAX_AGE_GROUPS:
        starts = [band.low for band in bands]
        edges = {min(starts, key=lambda start: abs(start - usual)) for usual in (0, 5, 15, 65)}
        fewer = ",".join(band.label for band in from_starts(sorted(edges))).replace("<1", "0-0")
        raise InputError(
            f"{subject} has {len(bands)} age groups, and the limit is {MAX_AGE_GROUPS}. "
            f"Gather them into fewer, as in --age-groups {fewer}."
        )


def _refuse_overlap(column: Distinct, found: dict[str, Band], fix: str) -> None:
    if clash := first_overlap(found.values()):
        one, other = (next(text for text in found if found[text] == band) for band in clash)
        raise column.refuse(other, f"overlaps the age group {shown(one)}. {fix}")


def _all_ages(table: Table) -> pd.Series:
    return pd.Series(ALL.label, table.cells.index, pd.CategoricalDtype([ALL.label], ordered=True))


def _labels(column: Distinct, found: dict[str, Band]) -> pd.Series:
    labels = column.parse(lambda text: found[text].label if text in found else None, object)
    order = [band.label for band in sorted(set(found.values()))]
    return labels.astype(pd.CategoricalDtype(order, ordered=True))


def _bands(column: Distinct) -> tuple[dict[str, Band], bool]:
    """Each value's band, and whether the column holds people's ages rather than groups."""
    texts = [text for text in column.present if folded(text) not in _UNKNOWN]
    years = {text: year for text in texts if (year := age_in_years(text)) is not None}
    for text in (text for text in years if years[text] > OLDEST):
        raise column.refuse(text, "is too high for an age. If it is a code, give it to --missing.")
    if years and len(years) == len(texts) and re.search("gr|band|class|cat", column.header.lower()):
        starts = sorted(years.values())
        if starts[0] == 0 and starts[-1] > 2 * len(starts):
            column.table.note(f"each {shown(column.header)} is taken as a group's first year.")
            return dict(zip(years, from_starts(list(years.values())), strict=True)), False
        if len(starts) <= MAX_AGE_GROUPS:
            raise column.refuse(texts[0], "numbers a group. Write its ages instead, like 5-14.")
    in_years = 2 * len(years) > len(texts)
    bands = settle(
        (text for text in texts if not (in_years and text in years)),
        lambda text, cause: column.refuse(text, f"{cause} If it stands for none, use --missing."),
    )
    for text, band in bands.items():
        if re.findall(r"[1-9]\d*", text) != re.findall(r"[1-9]\d*", band.label) and band != ALL:
            column.table.note(f"the age {shown(text)} is read as {band.label}.")
    return {text: Band(year, year) for text, year in years.items()} | bands, in_years


def _gathered(column: Distinct, text: str, band: Band, targets: Sequence[Band]) -> Band:
    for target in targets:
        if target.holds(band):
            return target
    raise column.refuse(
        text,
        f"does not fall within one of the age groups {spelled(targets)}. "
        "Set groups that hold it with --age-groups.",
    )


def _split(table: Table, header: str, measures: Sequence[str]) -> tuple[str, str] | None:
    """A header's measure and band. Whatever is left beside the band must name the measure."""
    for word, text in _cuts(header):
        for measure in measures:
            typed = {name: names.key(prefix) for name, prefix in table.typed(measure).items()}
            for name in (name for name in typed if typed[name] == names.key(word) != ""):
                table.heed(f"column {name}")
                return measure, text
        for measure in measures if word else measures[:1]:
            if not table.named(measure) and (not word or names.is_any(word, measure)):
                return measure, text
    return None


def _cuts(header: str) -> Iterator[tuple[str, str]]:
    """Each way to read a header as a word, perhaps none, and a band."""
    header = unmangled_header(header)
    if len(header) > 60 or not re.search(r"\d", header):
        return
    cuts = [found.start() for found in re.finditer(r"[ _.:]|(?<=[a-z])[\d<>]", header)]
    pairs = [("", header)]
    for cut in cuts:
        pairs += [(header[:cut], header[cut:]), (header[cut:], header[:cut])]
    for word, text in pairs:
        if readings(text := text.strip(" _.:")) not in ([], [ALL]):
            yield word.strip(" _.:"), text
