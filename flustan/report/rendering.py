"""A page as HTML: one self-contained file, or a part of a notebook."""

import base64
import hashlib
import numbers
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import pandas as pd

from flustan.report.content import FIGURES, PAGE, Link, Page, Table
from flustan.report.wording import number

_MEANINGS = {
    "ok": "The checks found no reason to distrust this result.",
    "caution": "Read the findings before you use this result.",
    "failed": "Do not use these numbers.",
}


def write_page(page: Page, folder: Path) -> None:
    from flustan.report.drawing import draw_all, file_of

    (folder / FIGURES).mkdir(exist_ok=True)
    draw_all(list(page.figures.values()), folder / FIGURES)
    images = {
        name: base64.b64encode(file_of(figure, folder / FIGURES).read_bytes()).decode()
        for name, figure in page.figures.items()
    }
    blocks = (block for section in page.sections for block in section.blocks)
    sorts = any(isinstance(block, Table) and block.sortable for block in blocks)
    script = Path(__file__).with_name("sorting.js").read_text(encoding="utf-8") * sorts
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()  # no other may run
    html = html_of(page, "page.html", script, images=images, digest=digest)
    (folder / PAGE).write_text(html, encoding="utf-8")


def html_of(page: Page, template: str, script: str = "", **more: Any) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["cell"] = _cell
    return templates.get_template(template).render(
        page=page, script=script, meaning=_MEANINGS[page.verdict], **more
    )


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
