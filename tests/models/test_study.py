import pytest
from support import DATA, design_for

import flustan
from flustan.models.study import resolve_study

ISLAND = DATA / "tristan-da-cunha.csv"


def test_flags_win_over_the_study_and_the_study_over_defaults():
    design = design_for(
        "outbreak", ISLAND, fix={"R0": 6}, prior={"seeds": "gamma(2, 1)"}, population=300
    )
    settings = design.settings
    assert (settings.population, settings.waning, settings.observe) == (300, True, ("incidence",))
    priors = {name: each.priors[0].written() for name, each in design.parameters.items()}
    assert (priors["R0"], priors["seeds"]) == ("fixed at 6", "gamma(2, 1)")
    assert (priors["dispersion"], priors["protected"]) == ("fixed at 10", "uniform(0, 1)")


def test_a_study_beside_the_table_is_announced(capsys):
    resolve_study("outbreak", ISLAND)
    assert "tristan-da-cunha.toml" in capsys.readouterr().err


def test_a_table_takes_the_place_of_the_studys_own(tmp_path):
    (tmp_path / "mine.csv").write_text("date,cases\n1971-08-20,3\n1971-08-21,9\n1971-08-22,4\n")
    design = design_for("outbreak", tmp_path / "mine.csv", study=ISLAND.with_suffix(".toml"))
    assert design.tables["cases"]["cases"].tolist() == [3, 9, 4]
    assert design.settings.population == 284


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_by_windows_is_read(tmp_path, encoding):
    (tmp_path / "s.toml").write_text("population = 50\r\ntitle = 'Zürich'\r\n", encoding=encoding)
    assert resolve_study("outbreak", ISLAND, tmp_path / "s.toml").about.title == "Zürich"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("populaton = 5", "s.toml, setting 'populaton' is not known. Did you mean 'population'"),
        ("population = true", "should be a number"),
        ("population = 2.5", "'population' cannot be '2.5'"),
        ("start = '05/08/1971'", "could be 1971-05-08 or 1971-08-05"),
        ("model = 'sentinel'", "study of the sentinel model"),
        ("population = ", "not valid TOML.*line 1"),
        ("fixed = 3", "must be a section"),
        ("[tables]\ncase = 'x.csv'", "Did you mean 'cases'"),
        ("population = 300\n[fixed]\nR0 = -1", "s.toml: R0 cannot be -1"),
    ],
)
def test_a_bad_study_file_is_named_with_its_fault(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text + "\n")
    with pytest.raises(flustan.InputError, match=message):
        flustan.check("outbreak", ISLAND, study=tmp_path / "s.toml")


def test_an_unknown_keyword_is_refused_in_python_too():
    with pytest.raises(flustan.InputError, match="Did you mean 'waning'"):
        flustan.fit("outbreak", ISLAND, wanning=True)
