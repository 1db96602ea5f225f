"""The spellings of a date or a week, in a cell or a setting. Quick to import."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from flustan.choices import calendar

FIRST_YEAR, LAST_YEAR = 1700, 2200

# English, German, French, Spanish, Italian, Dutch and Portuguese, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length].encode(): number
    for number, spellings in enumerate(_MONTH_NAMES, 1)
    for name in spellings.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}
_CLOCK = re.compile(
    r"(?:t|,?\s+)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m)?\s*(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)(?:[a-z]*day|s|rs?)?\b\.?,?\s*")
_YEAR_FIRST = re.compile(
    r"(\d{4})(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[.日]?|(\d\d)(\d\d)(?:\.0)?)", re.ASCII
)
NUMERIC = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)\.?", re.ASCII)
WEEK_WORD = r"(?:w|wk|week|kw|cw|ew|se?)"
_WEEK_LAST = re.compile(
    rf"(\d{{4}})(?:[-_/ ]*{WEEK_WORD}[ .]?|[-_/ ]|\.?(?=\d\d$)|(?=\d\d\.0$))(\d\d?)(?:\.0)?", re.I
)
_WEEK_FIRST = re.compile(rf"(?:{WEEK_WORD}[ .]?)?(\d\d?)(?:[-_/.,] ?| | of )(\d{{4}})", re.I)

Parts = tuple[str, int, int]  # the year as written, month, day
_Habits = tuple[str | None, Callable[[], calendar.WeekSystem]]

_habits = ContextVar[_Habits]("habits", default=(None, lambda: "iso"))


@contextmanager
def spelt_as(order: str | None, weeks: Callable[[], calendar.WeekSystem]) -> Iterator[None]:
    """Settings read within follow the data. `weeks` is called only if one of them names a week."""
    token = _habits.set((order, weeks))
    try:
        yield
    finally:
        _habits.reset(token)


def read_date(value: object, *, last: bool = False) -> datetime.date:
    """A setting's date. A week stands for its first day, or its `last`."""
    if isinstance(value, datetime.date):
        return datetime.date(value.year, value.month, value.day)
    with suppress(ValueError):  # of any year, since 9999-12-31 may stand for no end
        if re.fullmatch(r"\d{4}-\d\d-\d\d", str(value).strip()):
            return datetime.date.fromisoformat(str(value).strip())
    text, (order, weeks) = bare_text(str(value).strip()), _habits.get()
    if (week := week_of(text)) and (re.search("[a-z]", text) or text.isdigit() or week[1] > 12):
        (year, number), system = week, weeks()
        if not (FIRST_YEAR <= year <= LAST_YEAR and 1 <= number <= calendar.weeks_in(year, system)):
            raise ValueError(f"there is no week {value} in {calendar.DESCRIPTIONS[system]}")
        return calendar.week_end(year, number, system) - datetime.timedelta(0 if last else 6)
    if found := NUMERIC.fullmatch(text):
        orders = [order] if order else ["dmy"] if "." in text else ["dmy", "mdy"]
        days = sorted({day for each in orders if (day := date_of(in_order(found, each)))})
    else:
        days = [day] if (parts := plain_parts(text)) and (day := date_of(parts)) else []
    if len(days) > 1:
        raise ValueError(f"it could be {days[0]} or {days[1]}, so write it as one of those")
    if not days:
        raise ValueError("it should be a date written like 2009-05-31, or a week like 2009-W42")
    return days[0]


def read_date_or_day(value: object, *, last: bool = False) -> datetime.date | int:
    text = str(value).strip()
    if re.fullmatch(r"-?\d{1,6}", text) and not re.fullmatch(r"(19|20)\d\d[0-5]\d", text):
        return int(text)
    try:
        return read_date(value, last=last)
    except ValueError as error:
        raise ValueError(str(error).replace("or a week", "a day number, or a week")) from None


def read_span(value: object, *, days: bool = False) -> list[datetime.date | int]:
    """The ends of FIRST..LAST, or of a pair. With `days`, they may be day numbers."""
    parts = value if isinstance(value, list | tuple) else [value]
    given = [end for part in parts for end in _ends(part)]
    read = read_date_or_day if days else read_date
    dated = all(re.search(r"\d", str(end)) for end in given)
    ends = [read(end, last=at > 0) for at, end in enumerate(given)] if dated else []
    if not 0 < len(ends) < 3 or type(ends[0]) is not type(ends[-1]):
        numbered = " or, for day numbers, 35..60" * days
        raise ValueError(
            f"it should be a first day and a last, as in 1918-10-03..1918-10-27{numbered}"
        )
    if ends != sorted(ends):
        raise ValueError("it ends before it begins")
    return ends


def _ends(part: object) -> list:
    return [part] if isinstance(part, datetime.date) else str(part).removesuffix("..").split("..")


def week_of(text: str) -> tuple[int, int] | None:
    """The year and number in a label such as 2009-W42, 200942 or 42/2009."""
    if found := _WEEK_LAST.fullmatch(text):
        return int(found[1]), int(found[2])
    found = _WEEK_FIRST.fullmatch(text)
    return (int(found[2]), int(found[1])) if found else None


def bare_text(text: str) -> str:
    return _WEEKDAY.sub("", _CLOCK.sub("", re.sub("[‐-―−]", "-", text[:80].lower())))


def plain_parts(text: str) -> Parts | None:
    """A date that shows its own order: the year comes first, or the month is named."""
    if found := _YEAR_FIRST.fullmatch(text):
        return found[1], int(found[2] or found[4]), int(found[3] or found[5])
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b", " ", text)
    words = re.findall(r"[0-9]+|[^\W0-9_]+|[^-\s/.,']", text)
    figures = [word for word in words if word.isascii() and word.isdigit()]
    if len(words) != 3 or len(figures) != 2 or words[2] not in figures:
        return None
    month = month_number(next(word for word in words if word not in figures))
    day, year = figures[::-1] if len(figures[0]) == 4 else figures
    return (year, month, int(day)) if month and len(day) <= 2 and len(year) in (2, 4) else None


def in_order(found: re.Match[str], order: str) -> Parts:
    part = dict(zip(order, found.groups(), strict=True))
    return part["y"], int(part["m"]), int(part["d"])


def date_of(parts: Parts) -> datetime.date | None:
    year = int(parts[0])
    if len(parts[0]) == 2:  # the latest such year that is not far ahead
        year += 2000 if 2000 + year <= datetime.date.today().year + 1 else 1900
    try:
        return datetime.date(year, *parts[1:]) if FIRST_YEAR <= year <= LAST_YEAR else None
    except ValueError:
        return None


def month_number(word: str) -> int | None:
    """The month that a name, or its first three letters or more, stands for."""
    return _MONTHS.get(unicodedata.normalize("NFKD", word).encode("ascii", "ignore").lower())


def is_weekday(text: str) -> bool:
    """The name of a day of the week, and nothing else."""
    return bool(_WEEKDAY.fullmatch(text[:80].lower()))
