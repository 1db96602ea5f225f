"""What a page says, before any of it is drawn. Quick to import: plots are built on demand."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from flustan.messages.findings import Finding, Verdict

PAGE = "report.html"
FIGURES = "figures"


@dataclass(frozen=True)
class Figure:
    name: str  # figures/<name>.png
    caption: str
    plot: Callable[[], Any]  # gives a plotnine plot with no whole theme of its own
    height: float = 3.6  # inches; every figure is equally wide


@dataclass(frozen=True)
class Link:
    """A table's cell that leads to another page in the folder."""

    text: str
    path: str


@dataclass(frozen=True)
class Table:
    caption: str
    frame: pd.DataFrame  # numbers are rounded when shown
    sortable: bool = False  # by pressing a heading


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[str | Figure | Table]  # a string is a paragraph of plain text


@dataclass(frozen=True)
class Story:
    """A model's own part of a fit's page."""

    predictions: Sequence[str | Figure | Table]  # data against predictions
    sections: Sequence[Section]
    methods: str  # the model, in sentences for a paper; priors and sampling are added to it
    key_variables: Sequence[str]  # for the pair plot
    plotted: Sequence[str] = ()  # parameters for the priors' figure and the traces; by default all
    opening: Sequence[Section] = ()  # before all the others
    meanings: Mapping[str, str] = field(default_factory=dict)  # of derived variables, by name


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    verdict: Verdict
    findings: Sequence[Finding]
    headlines: Sequence[str]  # the results in words
    sections: Sequence[Section]

    @property
    def figures(self) -> dict[str, Figure]:
        blocks = (block for section in self.sections for block in section.blocks)
        return {block.name: block for block in blocks if isinstance(block, Figure)}
