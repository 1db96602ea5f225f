"""What can be declared about an agency's download. `agencies` lists them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from flustan.choices.calendar import WeekSystem


@dataclass(frozen=True, eq=False)
class Export:
    title: str
    marks: str  # headers that only this export has, comma-separated; with | between layouts
    roles: str  # the tables that it can serve as, for picking it out of an archive
    weeks: WeekSystem | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # as for --column; A|B for either
    country: str = ""  # the one that it covers
    disease: str = "influenza"  # that its usual column counts
    caveat: str = ""

    # Its values.
    no_value: str = ""
    per: float | None = None  # they are rates per so many people
    per_consultation: Mapping[str, float] = field(default_factory=dict)  # how many, by country
    log2_zero: float | None = None  # as for --log2-zero, if its titres are logarithms
    idle: str = ""  # a column whose 0 means that nobody reported, and not that nobody was ill
    blank_is_zero: bool = False  # for detections, beside a number tested

    # Its columns.
    ages: Mapping[str, str] = field(default_factory=dict)  # the header of each band's counts
    syndromes: tuple[str, ...] = ()  # prefixes of like sets of columns; `columns` has the first

    # Its rows.
    usual: Mapping[str, str] = field(default_factory=dict)  # as for --where, unless that is given
    measures: Mapping[str, str] = field(default_factory=dict)  # our column for each indicator
    source: tuple[str, str] | None = None  # a column of sources, and the one that goes with ILI
    whole: str = ""  # the place that is the sum of all
    between: str = ""  # a pattern for places that are sums of some
    subtypes: Mapping[str, str] = field(default_factory=dict)  # labels that would be misread
    no_row_is_zero: bool = False
    sparse: bool = False  # it has rows for ages that another syndrome uses
