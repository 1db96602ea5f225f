"""The names and populations of places."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables.columns import numerals
from flustan.tables.columns.repeats import refuse_repeats
from flustan.tables.table import Table
from flustan.tables.texts import listed, same_code


def place_header(table: Table) -> str | None:
    """An agency's national file may have a column of places with nothing in it."""
    found = filter(None, map(table.find, ("location", "country", "location_name")))
    return next((header for header in found if not table.export or table.sample(header)), None)


def read_locations(
    table: Table | None, counts: Table, places: Sequence[str]
) -> pd.DataFrame | None:
    """location, name and population for each of `places`; by default from the table of counts."""
    source = table or counts
    header = place_header(source)
    name, people = source.find("location_name"), source.find("population")
    if table is None and not (header and (people or name not in (None, header))):
        return None
    if header is None:
        raise source.lacks("location")
    if table is not None and people is None and name in (None, header):
        raise table.lacks("population")
    # The counts may name the places by any of this table's columns: code, name or abbreviation.
    wanted, own = {same_code(place) for place in places}, header
    options = [header, *(each for each in source.headers if table and each != people)]
    header = max(options, key=lambda h: len(wanted & {*map(same_code, source.cells[h].unique())}))
    labels = source.text(header)
    codes = labels.map({text: same_code(text) for text in labels.unique()})
    if table is not None:
        if not wanted & {*codes}:
            raise InputError(
                f"{table.name} has none of the places of {counts.name}, such as "
                f"{listed(places, 3)}. Write them alike in both."
            )
        refuse_repeats(table, codes[codes.isin(wanted)].to_frame(header), ignore=[people or ""])
    rows = pd.DataFrame({"name": np.nan, "population": np.nan}, source.cells.index)
    if name:
        rows["name"] = source.text(name).replace("", np.nan)
    if people:
        rows["population"] = numerals.numbers(source, people, low=0, people=True)
    if code := own if header != own else table and table.header_like("code"):
        rows["code"] = source.text(code).replace("", np.nan)
    rows = rows.groupby(codes).last().reindex([same_code(place) for place in places])
    rows = rows.assign(population=rows["population"].where(rows["population"] > 0).astype(float))
    rows.insert(0, "location", list(places))
    return rows.reset_index(drop=True)
