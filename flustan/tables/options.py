"""The options that every reader shares. Quick to import: `--help` loads this."""

import codecs
import datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from flustan.choices.settings import OneOrMore, Settings, setting


def _as_text(value: str | float | datetime.date) -> Any:
    """TOML and Python give `9999` and dates unquoted; cells are compared as text."""
    return value if isinstance(value, list | tuple | dict) or value is None else str(value)


def _codec(value: Any) -> Any:
    try:
        codecs.lookup(value)
        b"text".decode(value, "ignore")
    except (LookupError, TypeError, ValueError):
        raise ValueError("it should name an encoding, such as cp1250 or shift_jis") from None
    return value


Text = Annotated[str, BeforeValidator(_as_text)]


class Reading(Settings):
    """One Reading serves every table of a study, so an entry may concern only one of them."""

    column: dict[str, Text] = setting(
        {},
        help="The header that holds a column, as in cases=Fälle, or swabs.week=KW for one table.",
        unit="NAME=HEADER",
    )
    where: dict[str, Text] = setting(
        {}, help="Keep only the rows that have this value in this column.", unit="COLUMN=VALUE"
    )
    missing: Annotated[tuple[Text, ...], OneOrMore] = setting(
        (), help="A code that stands for no value, such as 9999.", unit="CODE"
    )
    age_groups: Annotated[tuple[Text, ...], OneOrMore] = setting(
        (),
        help="Groups to gather the data's ages into, as in 0-4,5-14,15-64,65+.",
        unit="BANDS",
    )
    cumulative: bool | None = setting(
        None, help="Whether the counts are running totals. Asked for if they never fall."
    )
    line_list: bool | None = setting(
        None, help="Whether each row is one case. Asked for if the table does not show it."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = setting(
        None, help="The order of day, month and year in dates such as 01/02/2020."
    )
    decimal: Literal["point", "comma"] | None = setting(
        None, help="The decimal mark, for numbers such as 1.234 or 1,234."
    )
    encoding: Annotated[str, BeforeValidator(_codec)] | None = setting(
        None, help="The encoding of text files that are not Unicode, such as cp1250.", unit="NAME"
    )
    sheet: Text | None = setting(
        None, help="The sheet to read from a workbook that has several.", unit="NAME"
    )
    week_system: Literal["iso", "mmwr"] | None = setting(
        None, help="How weeks are numbered: iso (Monday to Sunday) or mmwr (Sunday to Saturday)."
    )
    week_date: Literal["end", "start"] | None = setting(
        None, help="Whether a weekly date is the end of its week (the default) or the start."
    )
