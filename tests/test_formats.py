"""Folders written by released versions must open, whole, for ever. Never write these again."""

import pytest
from support import FIXTURES, design_for

import flustan
from flustan.models.study import design_of
from flustan.models.withholding import tables_to_keep
from flustan.results.edits import files_in
from flustan.results.manifest import FORMAT

FOLDERS = sorted(file.parent for file in FIXTURES.glob("format-*/*/run.json"))


def test_the_present_format_has_fixtures():
    assert (FIXTURES / f"format-{FORMAT}" / "outbreak") in FOLDERS


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_released_folder_opens_whole(folder, tmp_path):
    loaded = flustan.load(folder)
    again = loaded.save(tmp_path / "again", report=False)
    assert files_in(again) == files_in(folder)
    for name in files_in(folder):
        if name.endswith(".csv"):
            assert (again / name).read_text() == (folder / name).read_text(), name
    if isinstance(loaded, flustan.Run):
        sera = loaded.study.get("withheld", {}).get("sera")
        original = {"sera": FIXTURES / "faults" / sera["file"]} if sera else {}
        stored = design_of(loaded)
        read = design_for(loaded.model, folder / "study.toml", **original)
        assert (read.settings, read.parameters) == (stored.settings, stored.parameters)
        assert {role: len(table) for role, table in tables_to_keep(loaded.study, read).items()} == {
            role: len(table) for role, table in stored.tables.items()
        }
