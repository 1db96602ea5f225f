"""`--where`."""

from flustan.messages.errors import InputError
from flustan.tables.table import Table
from flustan.tables.texts import folded, listed, same_code, shown


def picked(table: Table) -> Table:
    """The rows asked for. A wide table is picked from again, once it has been turned long."""
    for name, value in table.entries(table.reading.where).items():
        header = table.meant(name)
        if header is None or f"where {name}" in table.record.heeded:
            continue
        column = table.cells[header]
        alike = folded if value.isdigit() else same_code  # 06 and 6 can be told apart by typing
        present = column.unique().tolist()
        same = [text for text in present if alike(text) == alike(value)]
        if not same and present == [""]:  # a national file, beside one by region
            continue
        if not same:
            raise InputError(
                f"{table.name} has no row with {shown(value)} in column {shown(header)}. "
                f"Give --where one of {listed(sorted(present), 60)}."
            )
        keep = column.isin(same).to_numpy(dtype=bool)
        table.note(f"{keep.sum():,} of {len(keep):,} rows have {header} = {value}, and are kept.")
        table.use(header)
        table.heed(f"where {name}")
        table = table.rows(keep)
    return table
