import io
import shlex
from pathlib import Path

import pandas as pd
import pytest
from support import FIXTURES, cli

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


class Checked:
    """What `flustan check` gave."""

    def __init__(self, *arguments):
        result = cli("check", *arguments)
        self.said, self.refused = result.stderr, result.exit_code == 2
        assert result.exit_code in (0, 2), result.stderr
        self.text = " / ".join(result.stdout.splitlines())

    @property
    def table(self):
        assert not self.refused, self.said
        return pd.read_csv(io.StringIO(self.text.replace(" / ", "\n")), dtype={"age": str})

    @property
    def summary(self):
        """The first and last date, the number of rows, and the sum of the values."""
        table = self.table
        if "as_of" in table:
            table = table.drop_duplicates(["date", "location"], keep="last").sort_values("date")
        dates, values = table.filter(regex="date|week"), table.filter(regex="cases|value|^ili")
        return dates.iloc[0, 0], dates.iloc[-1, 0], len(table), round(values.iloc[:, 0].sum(), 2)

    @property
    def values(self):
        """By date, of one series."""
        return self.table.set_index("date").filter(regex="cases|value").iloc[:, 0].dropna()

    def column(self, name):
        return [None if pd.isna(value) else value for value in self.table[name]]


@pytest.fixture
def check(tmp_path, monkeypatch):
    """Run a command line, once each keyword's text has been saved as KEYWORD.csv."""
    monkeypatch.chdir(tmp_path)
    for path in (FIXTURES / "faults").iterdir():
        (tmp_path / path.name.replace("-simulated", "")).symlink_to(path)

    def check(line, **texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").unlink(missing_ok=True)
            (tmp_path / f"{name}.csv").write_text(text.replace(" / ", "\n") + "\n", "utf-8")
        return Checked(*shlex.split(line))

    return check


@pytest.fixture
def layout(check, tmp_path):
    """`check`, among the files in the layouts of agencies and other tools."""
    for path in (FIXTURES / "layouts").iterdir():
        (link := tmp_path / path.name.replace("-simulated", "")).unlink(missing_ok=True)
        link.symlink_to(path)
    return check
