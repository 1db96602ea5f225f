import pytest
from support import DATA, FIXTURES, codes, refusal

import flustan

ITALY = FIXTURES / "format-1" / "sentinel"


def test_the_forecast_continues_influenza_ili_in_all_and_by_age():
    run = flustan.load(ITALY)
    result = flustan.forecast(run, horizon=2, seed=1)
    assert set(result.forecast["target"]) == {"influenza ILI"}
    fitted = run.series.query("series == 'influenza_ili' and group == 'all'")["observed"]
    shown = result.series.query("group == 'all'")["observed"]
    assert shown.dropna().tolist() == pytest.approx(fitted.dropna().tolist())
    medians = result.forecast_by_age.query("horizon == 1 and output_type_id == 0.5")
    by_age = medians.set_index("age_group")["value"]
    assert by_age.drop("all").sum() == pytest.approx(by_age["all"], rel=0.25)
    assert 0.3 < by_age["all"] / fitted.iloc[-1] < 1  # the wave was falling
    assert "peak_from_prior" not in codes(result)


@pytest.mark.chains
@pytest.mark.parametrize(("prior", "warned"), [({}, True), ({"reported": "beta(20, 80)"}, False)])
def test_before_the_peak_a_vague_prior_on_reporting_gets_a_caution(prior, warned):
    short = {"seed": 1, "chains": 1, "warmup": 150, "draws": 100, "retry": False}
    run = flustan.fit("sentinel", DATA / "italy-2009.toml", end="2009-W44", prior=prior, **short)
    assert ("peak_from_prior" in codes(flustan.forecast(run, seed=1), "caution")) == warned


def test_influenza_ili_is_not_passed_off_as_admissions(external):
    hub = ["--hub", external / "sentinel/flusight-tasks.json", "--location", "US"]
    message = refusal("forecast", ITALY, *hub, "--target", "wk inc flu hosp")
    assert "another quantity" in message and "influenza ILI" in message


def test_a_model_with_no_counts_over_time_has_no_forecast():
    assert "outbreak, seasonal and sentinel" in refusal("forecast", ITALY.with_name("attack-rate"))
