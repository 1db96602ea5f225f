"""The kinds of signal. docs/signals.md has the sources. Quick to import: `--help` loads this."""

from dataclasses import dataclass
from typing import Literal

SD_PER_DELAY = 0.5  # for reports, whose delay has no usual length


@dataclass(frozen=True)
class Kind:
    name: str
    words: str  # for its values
    one: str = ""  # for one of them, if it counts people
    headers: str = ""  # a pattern for its column, and for a hub's target
    family: Literal["counts", "levels", "positives"] = "counts"  # see families.py
    delay_days: float = 0  # from onset
    delay_sd: float = 0
    # Its usual size: a share of infections, or else its value when 1% are infected each day.
    size: float = 0.1
    size_sdlog: float = 0  # above 0 for an outcome that is rare
    most: float = 1e12  # that a value can be
    has_floor: bool = False  # from other causes
    follows_calendar: bool = True  # whether weekdays and the year's end act on it
    always_wanders: bool = False  # against the infections, even if it is the only signal

    @property
    def is_count(self) -> bool:
        return self.family == "counts"

    @property
    def is_rare(self) -> bool:
        return self.size_sdlog > 0

    @property
    def column(self) -> str:
        """Of its tidy table."""
        return {"counts": "cases", "positives": "positive"}.get(self.family, self.name)

    @property
    def sd_per_delay(self) -> float:
        return self.delay_sd / self.delay_days if self.delay_days else SD_PER_DELAY


_KINDS = (
    Kind("incidence", "cases", "case"),
    Kind("prevalence", "people ill", "person who fell ill"),
    Kind(
        "deaths",
        "deaths",
        "death",
        headers="death|died|mortality",
        delay_days=10,
        delay_sd=6,
        size=0.002,
        size_sdlog=2,
        has_floor=True,
    ),
    Kind(
        "admissions",
        "admissions",
        "admission",
        headers="admis|admitt|newadm|hospitali[sz]",
        delay_days=4,
        delay_sd=3,
        size=0.005,
        size_sdlog=1.5,
        has_floor=True,
    ),
    Kind(
        "share",
        "share of visits",
        headers="^(?!.*pos).*(share|percent|prop|pct|anteil)",
        family="levels",
        delay_days=2,
        delay_sd=1.5,
        size=10,
        most=100,
        has_floor=True,
    ),
    Kind(
        "positivity",
        "share of tests positive",
        headers="positiv",
        family="positives",
        delay_days=2,
        delay_sd=1.5,
        size=0.5,  # in odds
        follows_calendar=False,
        always_wanders=True,
    ),
    Kind(
        "wastewater",
        "concentration in wastewater",
        headers="waste|sewage|abwasser|concentr|vir(al|us)(load|last)|copies|^gc|wval",
        family="levels",
        delay_days=3,
        delay_sd=2.5,
        size=1e5,
        has_floor=True,
        follows_calendar=False,
    ),
)
KINDS = {kind.name: kind for kind in _KINDS}
