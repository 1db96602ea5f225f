"""Age bands, and the many ways they are written."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

from flustan.tables.columns.dates import mangled_pairs
from flustan.tables.texts import Refusal

OLDEST = 120


@dataclass(frozen=True, order=True)
class Band:
    """Ages `low` to `high` in completed years, both included. An open band ends at OLDEST."""

    low: int
    high: int = OLDEST

    @property
    def label(self) -> str:
        """The one spelling in tidy tables and variable names."""
        if self.high == OLDEST:
            return f"{self.low}+" if self.low else "all"
        return f"{self.low}-{self.high}" if self.high else "<1"

    def holds(self, other: "Band") -> bool:
        return self.low <= other.low and other.high <= self.high

    def overlaps(self, other: "Band") -> bool:
        return self.low <= other.high and other.low <= self.high


ALL = Band(0)

_ALL = re.compile(
    r"all|(grand )?total[e]?|overall|any|gesamt|insgesamt|alle|tous|todos|tutti|00?\+"
)
_WORDS = re.compile(
    r"(?<![a-z])(age[ds]?|group|years?|yrs?|yo|y|old|of|jahren?|ans|anos|anni|jaar)(?![a-z])\.?"
)
_OVER = r"(?:and|or|&|und|et|y|e)? ?(?:over|older|above|more|up|plus|alter|mehr|mas|oltre)"
_N = r"(\d{1,3})"
_OPEN = r"(?:\+? ?(?:inf(?:inity)?|∞|max|na)|\+|)"
_MONTHS = r" ?(?:m|mo|mos|mths?|months?)"
# Each spelling, with what it means. Order matters only where two could match.
_SPELLINGS = (
    (rf"{_N} ?(?:-+|to|\.\.|bis|a|_| ) ?{_N}", lambda a, b: (a, b)),
    (rf"{_N} ?(?:-|to) ?(?:<|under) ?{_N}", lambda a, b: (a, b - 1)),
    (rf"(?:<|under|below|less than|lt|unter|u) ?{_N}", lambda b: (0, b - 1)),
    (rf"(?:<=|≤|up to|le) ?{_N}", lambda b: (0, b)),
    (rf"{_N} ?(?:and|or|&) (?:under|younger|below|less)", lambda b: (0, b)),
    (rf"(?:>=|=>|≥|ge|ab|\+) ?{_N}", lambda a: (a, OLDEST)),
    (rf"{_N} ?(?:\+|-|p|to|{_OVER})", lambda a: (a, OLDEST)),
    (rf"\[{_N}[,;] ?{_N}[)\[]", lambda a, b: (a, b - 1)),
    (rf"\[{_N}[,;] ?{_N}\]", lambda a, b: (a, b)),
    (rf"\({_N}[,;] ?{_N}\]", lambda a, b: (a + 1, b)),
    (rf"\[{_N}[,;] ?{_OPEN}[)\[\]]", lambda a: (a, OLDEST)),
    (rf"\({_N}[,;] ?{_OPEN}[)\[\]]", lambda a: (a + 1, OLDEST)),
    (rf"{_N} ?(?:-|to) ?(?:\+?inf|\+|∞|max)", lambda a: (a, OLDEST)),
    (rf"{_N} ?(?:-|to) ?{_N}{_MONTHS}", lambda a, b: (a // 12, max(a, b - 1) // 12)),
    (rf"{_N}{_MONTHS} ?(?:-|to) ?{_N}", lambda a, b: (a // 12, b)),
    (rf"< ?{_N}{_MONTHS}", lambda b: (0, (b - 1) // 12)),
)
_ABOVE = re.compile(rf"(?:>|over|above|older than|gt|uber) ?{_N}", re.ASCII)


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKD", text[:80].replace("≤", "<=").replace("≥", ">=")).lower()
    text = re.sub(r"[‐-―−~]", "-", re.sub(r"[\u0300-\u036f]", "", text))
    text = re.sub(r"(?<![a-z])a(?=\d\d)", "", _WORDS.sub(" ", text))  # A05-A14
    return " ".join(text.replace("_", " ").replace("()", "").split())


def age_in_years(text: str) -> int | None:
    """One person's age, in completed years."""
    text = _plain(text)
    if re.fullmatch(r"\d{1,3}([.,]\d*)?(e[-+]?0?\d)?", text, re.ASCII):
        return int(float(text.replace(",", ".")))
    found = re.fullmatch(_N + _MONTHS, text, re.ASCII)
    return int(found[1]) // 12 if found else None


def readings(text: str) -> list[Band]:
    """What a label could mean, likeliest first. Empty if it is no band."""
    plain = _plain(text)
    if _ALL.fullmatch(plain):
        return [ALL]
    if found := _ABOVE.fullmatch(plain):  # >65 is often written for 65 and over
        pairs = [(int(found[1]) + 1, OLDEST), (int(found[1]), OLDEST)]
    else:
        matches = ((re.fullmatch(form, plain, re.ASCII), meaning) for form, meaning in _SPELLINGS)
        pairs = [meaning(*map(int, match.groups())) for match, meaning in matches if match][:1]
        pairs = pairs or sorted(pair for pair in mangled_pairs(text) if pair[0] < pair[1])
    # 65-100 and 65-999 stand for 65 and over.
    pairs = [(a, OLDEST if b >= 100 > a + 10 else min(b, OLDEST)) for a, b in pairs]
    return [Band(a, b) for a, b in pairs if 0 <= a <= b]


def settle(texts: Iterable[str], refusal: Refusal) -> dict[str, Band]:
    """Each label's band, judged with its neighbours. A bare number is a band of one year."""
    options = {}
    for text in texts:
        year = age_in_years(text)
        options[text] = readings(text) if year is None else [Band(year, year)]
        if not options[text] or options[text][0].low > OLDEST:
            raise refusal(text, "is not an age or an age band. Write it like 34, 5-14 or 65+.")
    sure = {found[0] for found in options.values() if len(found) == 1}
    doubtful = [text for text, found in options.items() if len(found) > 1]
    if len(doubtful) > 5:
        raise refusal(doubtful[0], "is a date, where an age band such as 5-14 is expected.")
    fits = {
        choice: _fit(sorted((sure | set(choice)) - {ALL}))
        for choice in product(*(options[text] for text in doubtful))
    }
    best = [choice for choice in fits if fits[choice] == max(fits.values())]
    for at, text in enumerate(doubtful):
        if len(rivals := {choice[at] for choice in best}) > 1 and best[0][at].high != OLDEST:
            raise refusal(
                text,
                f"is a spreadsheet's date for {' or '.join(b.label for b in sorted(rivals))}. "
                "Type the band again, as text: '5 to 14' is safe.",
            )
    bands = {text: found[0] for text, found in options.items()}
    bands.update(zip(doubtful, best[0], strict=True))
    return _without_shared_edges(bands)


def _fit(bands: Sequence[Band]) -> int:
    steps = [after.low - before.high for before, after in pairwise(bands)]
    return sum(2 if step == 1 else 1 if step == 0 else -3 if step < 0 else 0 for step in steps)


def _without_shared_edges(bands: dict[str, Band]) -> dict[str, Band]:
    """In 0-5, 5-15, 15-65, each band stops short of its upper figure."""
    starts = {band.low for band in bands.values()}
    return {
        text: Band(band.low, band.high - 1) if band.low < band.high in starts else band
        for text, band in bands.items()
    }


def from_starts(starts: Sequence[int]) -> list[Band]:
    """Bands from their first years: 0, 5, 15 gives 0-4, 5-14, 15+."""
    ends = dict(pairwise([*sorted(set(starts)), OLDEST + 1]))
    return [Band(start, ends[start] - 1) for start in starts]


def first_overlap(bands: Iterable[Band]) -> tuple[Band, Band] | None:
    return next(((a, b) for a, b in pairwise(sorted(set(bands))) if a.overlaps(b)), None)


def bands_of(labels: Iterable[str]) -> list[Band]:
    """The bands behind the labels of a tidy table."""
    return [readings(label)[0] for label in labels]


def spelled(bands: Iterable[Band]) -> str:
    return ", ".join(band.label for band in bands)


def unmangled_header(header: str) -> str:
    """R's read.csv makes `X5.14` of the header `5-14`, and `pop_65.` of `pop_65+`."""
    header = re.sub(r"(?:^X|(?<=[_.]))(\d+)\.$", r"\1+", header)
    return re.sub(r"(?:^X|(?<=[a-z][_.]))(\d+)\.(\d+)$", r"\1-\2", header)
