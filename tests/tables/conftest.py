from pathlib import Path

import pytest

from flustan.tables.options import Reading
from flustan.tables.source import open_table


@pytest.fixture
def saved(tmp_path):
    """Save text in which ` / ` ends a line, or bytes, and give the path."""

    def saved(content, name="table.csv"):
        if isinstance(content, str):
            content = (content.replace(" / ", "\n") + "\n").encode()
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return saved


@pytest.fixture
def table_of(saved):
    return lambda content, **options: open_table(saved(content), "cases", Reading(**options))


@pytest.fixture
def column_of(table_of):
    """A table whose column `x` holds these cells."""

    def column_of(*cells, header="x", **options):
        rows = [f"{number};{cell}" for number, cell in enumerate(cells)]
        return table_of("\n".join([f"day;{header}", *rows]), **options)

    return column_of


@pytest.fixture
def external():
    def external(name):
        path = Path(__file__).parents[3] / "shared/data/external" / name
        if not path.exists():
            pytest.skip(f"{name} is other people's data, and is not part of the project")
        return path

    return external
