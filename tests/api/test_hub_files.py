"""What goes out in a hub's file, under which target and place, from one run or several."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from models.seasonal import country
from models.seasonal.country import QUICK
from support import FIXTURES, cli, codes, refusal

import flustan
from flustan.api.jobs import prepare
from flustan.models.study import resolve_study

HUBS = FIXTURES / "hubs"
FLU, EUROPE = HUBS / "flu-tasks.json", HUBS / "europe-tasks.json"
NHSN, ERVISS = HUBS / "nhsn-states-simulated.csv", HUBS / "erviss-ili-simulated.csv"
ADMITTED, VISITS = "wk inc flu hosp", "wk inc flu prop ed visits"
AUTUMN = {"start": "2024-10-05", "population": 39_000_000, "cumulative": False}


@cache
def seasonal(file, **settings):
    return flustan.fit("seasonal", HUBS / file, **QUICK, **settings)


@cache
def outbreak():
    short = {"seed": 1, "chains": 1, "warmup": 150, "draws": 20, "retry": False}
    return flustan.fit("outbreak", NHSN, where={"location": "CA"}, **AUTUMN, **short)


def as_read(run, data, **settings):
    """The run, with the record that a fit of `data` would have. It spares a fit."""
    job = prepare(resolve_study(run.model, data, None, None, None, settings))
    record = {key: job.provenance[key] for key in ("subject", "rows_picked")}
    return replace(run, manifest=run.manifest | record)


def under_names(run, names, **subject):
    """A seasonal run with other names for its places, and perhaps as a known download."""
    counts = run.inputs["counts"].replace({"location": names})
    brackets = {f"[{old}]": f"[{new}]" for old, new in names.items()}

    def renamed(column):
        name, bracket, place = column.partition("[")
        return name + brackets.get(bracket + place, bracket + place)

    return replace(
        run,
        inputs=run.inputs | {"counts": counts},
        draws=run.draws.rename(columns=renamed),
        manifest=run.manifest | {"subject": subject},
    )


def submitted(runs, hub=FLU, **options):
    result = flustan.forecast(runs, hub=hub, seed=1, **options)
    return result.tables[result.results["submission"].removesuffix(".csv")]


def places_in(runs, hub=FLU, **options):
    return sorted(submitted(runs, hub, **options)["location"].unique())


def changed(hub, folder, old, new):
    assert old in hub.read_text()
    (folder / hub.name).write_text(hub.read_text().replace(old, new))
    return folder / hub.name


def sample_ids(rows):
    return rows[rows["output_type"] == "sample"].groupby("output_type_id")


# Several runs


@pytest.mark.slow
def test_two_targets_make_one_file_and_one_page(tmp_path):
    runs = {
        "admitted": seasonal("admissions-simulated.csv"),
        "visits": seasonal("ed-share-simulated.csv", per=1),
    }
    folders = [run.save(tmp_path / name, report=False) for name, run in runs.items()]
    flags = ["--hub", FLU, "--model-id", "team-model", "--seed", 1, "--out", tmp_path / "f"]
    assert cli("forecast", *folders, *flags).exit_code == 0
    rows = pd.read_csv(tmp_path / "f/2025-01-11-team-model.csv")
    assert rows.groupby(["target", "output_type"]).size().to_dict() == {
        (ADMITTED, "quantile"): 2 * 4 * 5,
        (ADMITTED, "sample"): 2 * 4 * 100,
        (VISITS, "quantile"): 2 * 4 * 5,
    }
    alone = pd.concat(map(submitted, runs.values()))
    assert rows["value"].tolist() == pytest.approx(alone["value"].tolist())
    result = flustan.load(tmp_path / "f")
    assert result.series.groupby("target")["place"].agg(set).tolist() == [{"06", "36"}] * 2
    assert len(list((tmp_path / "f/figures").glob("*.png"))) == 2
    assert result.verdict == runs["visits"].verdict == "caution"


def test_flusights_own_rules_take_the_share_of_visits_as_quantiles_alone(external):
    runs = [seasonal("admissions-simulated.csv"), seasonal("ed-share-simulated.csv", per=1)]
    rows = submitted(runs, external / "sentinel/flusight-tasks.json")
    assert rows[rows["target"] == VISITS]["output_type"].value_counts().to_dict() == {
        "quantile": 184
    }
    assert sample_ids(rows).ngroups == 200


@pytest.mark.chains
def test_runs_of_other_places_and_models_are_joined(tmp_path):
    required = changed(FLU, tmp_path, 'null, "optional": ["US", "06"', '["06"], "optional": ["US"')
    others = under_names(seasonal("admissions-simulated.csv"), {"06": "10"})
    assert "hub_incomplete" in codes(flustan.forecast(others, hub=required))
    result = flustan.forecast([others, outbreak()], hub=required, target=ADMITTED, seed=1)
    assert "hub_incomplete" not in codes(result)
    assert set(result.forecast["location"]) == set(result.series["place"]) == {"06", "10", "36"}
    assert result.figures
    rows = result.tables["2025-01-11-flustan-seasonal"]
    assert sample_ids(rows)["location"].nunique().tolist() == [1] * 300


def test_no_sample_id_is_in_two_targets_even_in_files_made_apart(tmp_path):
    hub = changed(FLU, tmp_path, VISITS, "wk inc flu share of ed visits")
    runs = [seasonal("admissions-simulated.csv"), seasonal("ed-share-simulated.csv", per=1)]
    apart = pd.concat(submitted(run, hub) for run in runs)
    assert sample_ids(apart).size().tolist() == [4] * 400
    short = submitted(runs, changed(hub, tmp_path, '"max_length": 15', '"max_length": 3'))
    assert sample_ids(short).size().tolist() == [4] * 400
    assert short["output_type_id"][short["output_type"] == "sample"].str.len().max() == 3


def test_runs_with_other_dates_are_refused_and_the_advice_joins_them():
    runs = [
        seasonal("admissions-simulated.csv"),
        seasonal("ed-share-simulated.csv", per=1, as_of="2025-01-04"),
    ]
    with pytest.raises(flustan.InputError, match=r"run 2 has 2025-01-04.*date 2025-01-11"):
        submitted(runs)
    rows = submitted(runs, reference_date="2025-01-11")
    assert set(rows["reference_date"]) == {"2025-01-11"}
    assert rows.groupby("target")["target_end_date"].max().tolist() == ["2025-02-01"] * 2


@pytest.mark.chains
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hub": FLU, "target": ADMITTED}, f"both forecast '{ADMITTED}' for location 06"),
        ({"hub": FLU}, "run 2: flu-tasks.json needs --target"),
        ({"hub": FLU, "target": [ADMITTED] * 3}, "given 3 times, for 2 runs"),
        ({}, "joined only in a hub's file"),
    ],
)
def test_runs_that_cannot_be_joined_are_refused(options, message):
    with pytest.raises(flustan.InputError, match=message):
        flustan.forecast([seasonal("admissions-simulated.csv"), outbreak()], **options)


def test_each_run_may_have_its_own_target():
    rates = under_names(seasonal("erviss-ili-simulated.csv"), {})
    rows = submitted([rates, rates], EUROPE, target=["ILI incidence", "ARI incidence"])
    assert rows["target"].value_counts().to_dict() == {"ILI incidence": 40, "ARI incidence": 40}


# Places


def test_a_known_downloads_places_get_the_hubs_codes():
    rows = submitted(seasonal("nhsn-states-simulated.csv")).query("output_type_id == '0.5'")
    medians = rows[rows["horizon"] == "0"].set_index("location")["value"]
    assert list(medians.sort_values().index) == ["36", "06", "US"]
    assert places_in(seasonal("erviss-ili-simulated.csv"), EUROPE) == ["IT", "MT"]


def test_maltas_rates_go_out_a_thousand_times_larger_than_ervisss_and_italys_as_they_are():
    rows = submitted(seasonal("erviss-ili-simulated.csv"), EUROPE).query("output_type_id == '0.5'")
    medians = rows[rows["horizon"] == "1"].set_index("location")["value"]
    latest = pd.read_csv(ERVISS).groupby("countryname")["value"].last()
    assert 0.5 < medians["IT"] / latest["Italy"] < 2
    assert 500 < medians["MT"] / latest["Malta"] < 2000


US, COUNTRIES = {"country": "US"}, {"by_country": True}


@pytest.mark.parametrize(
    ("hub", "names", "subject", "expected"),
    [
        (FLU, ["DE", "VI"], US, ["10"]),
        (FLU, ["Georgia", "New York City"], US, ["13"]),
        (FLU, ["National", "Region 6"], US, ["US"]),
        (FLU, ["Georgia", "Ohio"], {}, ["13", "39"]),
        (FLU, ["United States", "39000"], {}, ["39", "US"]),
        (FLU, ["6", "Ohio"], {}, ["06", "39"]),
        (FLU, ["Georgia", "United States of America"], COUNTRIES, ["US"]),
        (FLU, ["US", "DE"], {}, "so short a code"),
        (FLU, ["Delaware", "Franklin"], {}, "lists none of the places"),
        (FLU, ["Georgia", "Italy"], {}, "lists none of the places"),
        (FLU, ["06", "California"], {}, "each is location 06"),
        (EUROPE, ["Greece", "Germany"], COUNTRIES, ["DE", "GR"]),
        (EUROPE, ["EL", "Liechtenstein"], COUNTRIES, ["GR", "LI"]),
        (EUROPE, ["United Kingdom, England", "Malta"], {}, ["GB-ENG", "MT"]),
        (EUROPE, ["Bundesweit", "Bayern"], {"country": "DE"}, ["DE"]),
        (EUROPE, ["DE", "MT"], US, "lists none of the places"),
    ],
)
def test_names_are_matched_only_where_their_meaning_is_sure(hub, names, subject, expected):
    run, old = (
        (seasonal("admissions-simulated.csv"), ["06", "36"])
        if hub == FLU
        else (seasonal("erviss-ili-simulated.csv"), ["Italy", "Malta"])
    )
    run = under_names(run, dict(zip(old, names, strict=True)), **subject)
    target = ADMITTED if hub == FLU else "ILI incidence"
    if isinstance(expected, str):
        with pytest.raises(flustan.InputError, match=expected):
            places_in(run, hub, target=target)
    else:
        result = flustan.forecast(run, hub=hub, target=target)
        assert sorted(result.forecast["location"].unique()) == expected
        assert ("hub_other_places" in codes(result, "note")) == (len(expected) == 1)


def test_a_table_of_locations_gives_a_plain_tables_codes():
    plain = pd.read_csv(NHSN).set_axis(["date", "location", "value"], axis=1)
    run = flustan.fit("seasonal", plain, locations=HUBS / "places-simulated.csv", **QUICK)
    assert places_in(run) == ["06", "36", "US"]


def plain_table(**columns):
    rows = pd.read_csv(NHSN).set_axis(["date", "place", "cases"], axis=1)
    return rows[rows.pop("place") == "CA"].assign(**columns)


@pytest.mark.chains
@pytest.mark.parametrize(
    ("data", "settings", "is_found"),
    [
        (NHSN, {"where": {"location": "CA"}}, True),
        (NHSN, {"where": {"Geographic aggregation": "CA"}}, True),
        (plain_table(state="California"), {}, True),
        (plain_table(geography="California"), {"where": {"geography": "California"}}, True),
        (plain_table(fips="6"), {}, True),
        (plain_table(state="CA"), {}, False),
    ],
)
def test_california_goes_out_as_06_and_never_as_new_york(data, settings, is_found):
    run = as_read(outbreak(), data, **AUTUMN, **settings)
    assert places_in(run, target=ADMITTED, location="06") == ["06"]
    if is_found:
        assert places_in(run, target=ADMITTED) == ["06"]
    else:
        with pytest.raises(flustan.InputError, match="give --location 06"):
            places_in(run, target=ADMITTED)
    for options in ({"hub": FLU, "target": ADMITTED}, {}):
        with pytest.raises(flustan.InputError, match="cannot be labelled 36"):
            flustan.forecast(run, location="36", **options)


@pytest.mark.chains
def test_a_run_with_no_recorded_subject_is_known_by_its_picked_rows():
    manifest = {key: value for key, value in outbreak().manifest.items() if key != "subject"}
    picked = {"rows_picked": {"Geographic aggregation": "CA"}}
    run = replace(outbreak(), manifest=manifest | picked)
    assert places_in(run, target=ADMITTED, location="06") == ["06"]
    with pytest.raises(flustan.InputError, match="fitted to location CA"):
        places_in(run, target=ADMITTED, location="36")


@pytest.mark.chains
def test_a_download_with_no_regions_is_of_its_whole_country():
    national = {"subject": {"country": "US", "places": []}, "rows_picked": {}}
    run = replace(outbreak(), manifest=outbreak().manifest | national)
    assert places_in(run, target=ADMITTED, location="US") == ["US"]
    with pytest.raises(flustan.InputError, match="fitted to location USA"):
        places_in(run, target=ADMITTED, location="06")


@pytest.mark.chains
def test_a_county_is_not_taken_for_a_state():
    run = as_read(outbreak(), plain_table(county="Delaware", state="Ohio"), **AUTUMN)
    with pytest.raises(flustan.InputError, match="'Delaware', 'Ohio'"):
        places_in(run, target=ADMITTED)


@pytest.mark.chains
def test_a_hubs_own_code_for_an_unknown_name_is_the_users_to_give(tmp_path):
    run = as_read(
        outbreak(), plain_table(province="Ontario"), where={"province": "Ontario"}, **AUTUMN
    )
    hub = changed(FLU, tmp_path, '"US", "06", "10", "13", "36", "39"', '"on", "qc", "nl"')
    assert places_in(run, hub, target=ADMITTED, location="on") == ["on"]


def test_a_country_picked_by_its_code_is_found_and_is_no_other():
    malta = seasonal("erviss-ili-simulated.csv", country="MT")
    assert places_in(malta, EUROPE) == places_in(malta, EUROPE, location="MT") == ["MT"]
    with pytest.raises(flustan.InputError, match=r"Malta.*labelled IT. Give --location MT"):
        places_in(malta, EUROPE, location="IT")


# Targets


@pytest.mark.chains
@pytest.mark.parametrize(
    ("hub", "target", "disease"),
    [("rsv", "wk inc rsv hosp", "RSV"), ("covid", "wk inc covid hosp", "COVID-19")],
)
def test_influenza_is_not_passed_off_as_another_virus(hub, target, disease):
    hub, message = HUBS / f"{hub}-tasks.json", f"is of {disease}, but this run is of influenza"
    with pytest.raises(flustan.InputError, match=message):
        submitted(seasonal("nhsn-states-simulated.csv"), hub)
    with pytest.raises(flustan.InputError, match=message):
        submitted(outbreak(), hub, target=target)
    plain = seasonal("admissions-simulated.csv")
    assert "hub_target" in codes(flustan.forecast(plain, hub=hub), "note")
    labelled = plain.inputs | {"counts": plain.inputs["counts"].assign(target=ADMITTED)}
    with pytest.raises(flustan.InputError, match=f"this run is of '{ADMITTED}'"):
        submitted(replace(plain, inputs=labelled), hub)


def test_ili_is_not_passed_off_as_ari():
    run = seasonal("erviss-ili-simulated.csv")
    assert set(submitted(run, EUROPE)["target"]) == {"ILI incidence"}
    with pytest.raises(flustan.InputError, match="is of ARI, but this run is of ILI"):
        submitted(run, EUROPE, target="ARI incidence")


def test_a_sentinel_fit_of_ari_is_not_passed_off_as_ili():
    run = flustan.load(FIXTURES / "format-1/sentinel-sampled-simulated")
    run = replace(run, manifest=run.manifest | {"subject": {"disease": "ARI"}})
    with pytest.raises(flustan.InputError, match="is of ILI, but this run is of ARI"):
        submitted(run, EUROPE, target="ILI incidence", location="IT")


@pytest.fixture(scope="module")
def positivity():
    """Percentages, under a header that does not say so."""
    rows = pd.read_csv(FIXTURES / "layouts/percent-positive-simulated.csv")[
        ["time_value", "geo_value", "flu_pct_positive"]
    ]
    return flustan.fit("seasonal", rows.set_axis(["date", "location", "value"], axis=1), **QUICK)


def test_a_target_in_percent_never_passes_100(positivity):
    assert flustan.forecast(positivity, seed=1).forecast["value"].max() > 100
    result = flustan.forecast(positivity, hub=HUBS / "tasks-plain.json", seed=1)
    assert result.forecast["value"].max() == result.series["q97.5"].max() == 100


def test_comments_in_a_hubs_rules_change_nothing(positivity):
    plain, commented = (
        submitted(positivity, HUBS / f"tasks-{kind}.json") for kind in ("plain", "with-comments")
    )
    assert len(plain) == 60 and plain.equals(commented)


# Horizons and names


def test_the_last_week_goes_out_as_it_will_be_revised_if_the_data_have_versions():
    assert set(submitted(seasonal("admissions-simulated.csv"))["horizon"]) == {*"0123"}
    final = country.admissions(people={"06": 2e7, "36": 8e6})
    run = flustan.fit("seasonal", country.versions(final, "2024-11-02", "2025-01-11"), **QUICK)
    rows = submitted(run)
    assert sample_ids(rows)["horizon"].agg(set).tolist() == [{"-1", *"0123"}] * 300
    last = rows.query("horizon == '-1' and output_type_id == '0.5'").set_index("location")
    assert set(last["target_end_date"]) == {"2025-01-04"}
    came = final[final["date"] == "2025-01-04"].set_index("location")["value"]
    # Its first report held 60% of that.
    assert np.allclose(last["value"] / came, 1, atol=0.05)


@pytest.mark.parametrize("name", ["a+b-model", "a_very_long_team_name-model", "team-" + "m" * 17])
def test_a_model_id_that_a_hub_would_reject_is_refused(name):
    flags = ["--hub", FLU, "--model-id", name]
    assert "at most 16" in refusal("forecast", FIXTURES / "format-1/seasonal", *flags)


def test_the_longest_model_id_is_taken():
    name = f"{'t' * 16}-{'m' * 16}"
    result = flustan.forecast(seasonal("admissions-simulated.csv"), hub=FLU, model_id=name)
    assert result.results["submission"] == f"2025-01-11-{name}.csv"


def test_a_repeated_run_is_still_of_its_disease_and_place(tmp_path):
    folder = seasonal("erviss-ili-simulated.csv", country="MT").save(tmp_path / "run", report=False)
    again = prepare(resolve_study("seasonal", folder / "study.toml")).provenance["subject"]
    assert (again["disease"], again["places"]) == ("ILI", ["Malta"])
