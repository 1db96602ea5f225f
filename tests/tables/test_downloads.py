"""What agencies and other tools leave unsaid: zeros, silent weeks, coverage and missing codes."""

import pandas as pd
import pytest
from support import FIXTURES

import flustan

BREMEN = ["2023-10-15", "2023-10-22", "2023-11-05"]
MALTA = FIXTURES / "hubs" / "erviss-ili-simulated.csv"


@pytest.mark.parametrize("model", ["outbreak", "seasonal"])
def test_rki_writes_no_row_for_a_zero(layout, tmp_path, model):
    line = f"{model} rki-zero-rows-absent.tsv --where Region=Bremen"
    values = layout(line).values
    assert values.index[values == 0].tolist() == BREMEN
    assert len(layout(f"{line} --absent unobserved").values) == 13
    rows = (tmp_path / "rki-zero-rows-absent.tsv").read_text().splitlines()
    last = layout(f"{model} a.csv --where Region=Bremen", a=" / ".join(rows[:-1])).values
    assert (last.index[-1], last.iloc[-1]) == ("2024-01-21", 0)


@pytest.mark.slow
def test_rkis_own_table_is_fitted_and_forecast_with_no_flag(external):
    path = external("weekly/IfSG_Influenzafaelle.tsv")
    run = flustan.fit("seasonal", path, seed=1)
    rows = pd.read_csv(path, sep="\t").query("Altersgruppe == '00+'")
    counts = run.inputs["counts"].groupby("location")["value"]
    assert counts.sum().to_dict() == rows.groupby("Region")["Fallzahl"].sum().to_dict()
    assert set(counts.size()) == {286} and run.study["total"] == "Deutschland"
    forecast = flustan.forecast(run, seed=1).forecast
    assert forecast["location"].nunique() == 17
    nation = forecast.query("location == 'Deutschland' and horizon == 1")
    low, high = nation.set_index("output_type_id")["value"][[0.025, 0.975]]
    assert low < counts.last()["Deutschland"] < high < 1000  # June, with some tens of cases


def test_a_place_spelt_two_ways_gets_no_second_set_of_zeros(layout, tmp_path):
    text = (tmp_path / "rki-zero-rows-absent.tsv").read_text().replace("Bremen", "BREMEN", 1)
    assert layout("seasonal a.csv", a=text).text == layout("seasonal rki-zero-rows-absent.tsv").text


def test_ilinets_national_file_is_one_place(external):
    counts = flustan.check("seasonal", external("sentinel/ILINet.csv"))["counts"]
    assert counts["location"].unique().tolist() == ["all"]


def test_a_week_with_no_patients_has_no_percentage(layout):
    for flags in (
        "--column 'value=%UNWEIGHTED ILI' --per 100",
        "--column 'value=%UNWEIGHTED ILI'",
        "",
    ):
        values = layout(f"seasonal ilinet-no-providers.csv {flags}").values
        assert len(values) == 12 and not {"2022-11-05", "2022-11-12"} & set(values.index)
    text = "week,tests,pct / 2024-W45,50,4 / 2024-W46,0,0 / 2024-W47,40,0 / 2024-W48,50,8"
    assert layout("seasonal a.csv --column value=pct", a=text).values.tolist() == [4, 0, 8]


def test_the_older_fluid_gives_the_people_covered(layout):
    table = layout("sentinel fluid-older.csv --swabs swabs.csv --country BE").table
    assert table["week"][table["covered"] == 90_000].tolist() == ["2024-12-29", "2025-01-05"]
    assert (table["covered"] == 150_000).sum() == 10


@pytest.mark.parametrize("model", ["outbreak", "seasonal"])
def test_a_fall_in_coverage_is_named(layout, model):
    said = layout(f"{model} fluid-coverage-falls.csv").said
    assert "caution: fluid-coverage-falls.csv, row 7, column 'ILI_POP_COV'" in said
    assert "caution" not in layout(f"{model} ili.csv").said


def test_a_code_that_spss_declares_missing_is_unobserved(layout):
    values = layout("outbreak declared-missing.rds").values
    assert values.sum() == 254 and "2024-02-10" not in values


@pytest.mark.parametrize("line", ["sentinel ili.csv --swabs", "attack-rate"])
def test_swabs_that_are_all_positive_get_a_caution(layout, line):
    assert (
        "caution: all-swabs-positive.csv: the pos" in layout(f"{line} all-swabs-positive.csv").said
    )
    assert "positives equal" not in layout(f"{line} swabs.csv").said


def test_flunets_web_site_gives_its_sentinel_swabs(layout):
    table = layout("sentinel ili.csv --swabs flunet-site.csv --table swabs").table
    assert table[["positive", "tested"]].sum().tolist() == [1020, 7020]


def test_nssp_gives_the_nation_and_its_states_or_the_county_picked(layout):
    result = layout("seasonal nssp.csv")
    assert len(result.table) == 42 and "holds percentages" in result.said
    assert set(result.column("location")) == {"United States", "Ohio", "Utah"}
    assert result.table.query("location == 'Ohio'")["value"].iloc[0] == 0.23
    county = layout("seasonal nssp.csv --where county=Adams").table
    assert county.iloc[0].tolist() == ["2024-10-05", "Adams", 0.28]


@pytest.mark.parametrize(
    "line",
    ["two-surveys.csv", "two-surveys.csv --column surveys.round=tsur --column positive=counts"],
)
def test_of_two_surveys_the_earlier_is_before(layout, line):
    sums = layout(f"attack-rate {line}").table.groupby("round")[["positive", "n"]].sum()
    assert sums.T.to_dict("list") == {"pre": [25, 300], "post": [83, 310]}


def test_surveys_may_be_dated_in_any_order(check):
    text = "survey,n,positive / 15.01.2010,90,30 / 20.06.2009,80,4"
    assert check("attack-rate a.csv", a=text).text.endswith("pre,80,4 / post,90,30")


def test_ervisss_rates_per_100_consultations_are_scaled_once_and_place_by_place():
    def first(**settings):
        counts = flustan.check("seasonal", MALTA, **settings)["counts"]
        return counts.groupby("location")["value"].first().to_dict()

    assert first() == {"Italy": 924.4, "Malta": 7600}
    assert first(country="MT", per=100_000) == {"Malta": 7600}
    assert first(country="MT", per=100) == {"Malta": 7.6}
    for per in (None, 100):
        with pytest.raises(flustan.InputError, match="per consultation"):
            flustan.check("outbreak", MALTA, country="MT", population=500_000, per=per)
