"""Write a page as one self-contained file."""

import base64
import numbers
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import pandas as pd

from flustan.report.content import FIGURES, PAGE, Figure, Link, Page, Table
from flustan.report.drawing import draw_all, file_of
from flustan.report.wording import number

_MEANINGS = {
    "ok": "The checks found no reason to distrust this result.",
    "caution": "Read the findings before you use this result.",
    "failed": "Do not use these numbers.",
}


def write_page(page: Page, folder: Path) -> None:
    (folder / FIGURES).mkdir(exist_ok=True)
    blocks = [block for section in page.sections for block in section.blocks]
    draw_all([block for block in blocks if isinstance(block, Figure)], folder / FIGURES)
    sections = [
        (section.title, [_block(block, folder / FIGURES) for block in section.blocks])
        for section in page.sections
        if section.blocks
    ]
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = templates.get_template("page.html").render(
        page=page, sections=sections, meaning=_MEANINGS[page.verdict]
    )
    (folder / PAGE).write_text(html, encoding="utf-8")


def _block(block: str | Figure | Table, figures: Path) -> dict[str, Any]:
    if isinstance(block, Figure):
        image = base64.b64encode(file_of(block, figures).read_bytes()).decode()
        return {"kind": "figure", "caption": block.caption, "image": image}
    if isinstance(block, Table):
        return {
            "kind": "table",
            "caption": block.caption,
            "header": list(block.frame),
            "rows": [list(map(_cell, row)) for row in block.frame.itertuples(index=False)],
        }
    return {"kind": "text", "text": block}


def _cell(value: Any) -> str | Link:
    if isinstance(value, Link):
        return Link(value.text, f"./{quote(value.path)}")
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, numbers.Integral):
        return f"{value:,}"
    return number(float(value)) if isinstance(value, numbers.Real) else str(value)
