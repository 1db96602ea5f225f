"""The options that every reader shares. Quick to import: `--help` loads this.

A model to which one of them means more, as `country` does to contacts, declares it again.
"""

import codecs
import datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from flustan.choices.settings import Number, OneOrMore, Settings, setting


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
    sum_over: Annotated[tuple[Text, ...], OneOrMore] = setting(
        (), help="Add up the rows of the places, ages or viruses in this column.", unit="COLUMN"
    )
    country: str | None = setting(
        None, help="The country to take from a file of several.", unit="NAME_OR_CODE"
    )
    season: Annotated[tuple[Text, ...], OneOrMore] = setting(
        (), help="The season to take from a file of several, as in 2017-18.", unit="SEASON"
    )
    absent: Literal["unobserved", "zero", "carried"] | None = setting(
        None, help="What a date with no row means. By default it is unobserved."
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
    log2_zero: Number | None = setting(
        None,
        help="Titres are logarithms to base 2, and 0 stands for this titre: 5 if it is "
        "undetectable, as in serosolver, or 10, or 1 for the plain logarithm.",
        unit="TITRE",
        ge=1,
        le=40,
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
        None,
        help="The table to read from a workbook, zip archive or R file that has several.",
        unit="NAME",
    )
    week_system: Literal["iso", "mmwr"] | None = setting(
        None, help="How weeks are numbered: iso (Monday to Sunday) or mmwr (Sunday to Saturday)."
    )
    week_date: Literal["end", "start"] | None = setting(
        None, help="Whether a weekly date is the end of its week (the default) or the start."
    )
