import pytest

from flustan.choices.parameters import Choices, Parameter, choose, priors_by_element
from flustan.messages.errors import InputError

DECLARED = [
    Parameter("boost", "rise", "uniform(1, 8)", labels=("0-64", "65+")),
    Parameter("background", "sporadic cases", 0, may_equal_low=True),
    Parameter("serial", "serial interval", "lognormal(1, 1)"),
    Parameter("infectious", "infectious period", None, replaces="serial"),
    Parameter("protected", "share", "uniform(0, 1)", high=1, unused="waning is off"),
]


def chosen(*layers):
    return {name: p.written() for name, p in priors_by_element(choose(DECLARED, layers)).items()}


def test_the_narrower_choice_wins_in_any_order():
    priors = chosen(Choices({"boost[65+]": 3, "boost": 5}, {}))
    assert (priors["boost[0-64]"], priors["boost[65+]"]) == ("fixed at 5", "fixed at 3")


def test_a_prior_frees_what_a_default_or_a_study_fixed():
    study = Choices({"boost": 5}, {}, "study.toml")
    priors = chosen(study, Choices({}, {"boost": "gamma(2, 1)", "background": "exponential(1)"}))
    assert (priors["boost[65+]"], priors["background"]) == ("gamma(2, 1)", "exponential(1)")


def test_choosing_one_of_a_linked_pair_drops_the_other():
    study = Choices({}, {"serial": "lognormal(1, 2)"}, "study.toml")
    assert "infectious" not in chosen(study)
    assert "serial" not in chosen(study, Choices({"infectious": 1}, {}))
    assert "infectious" not in chosen(Choices({"infectious": 1}, {}, "study.toml"), study)


def test_a_study_may_mention_a_parameter_that_a_flag_has_turned_off():
    assert "protected" not in chosen(Choices({"protected": 0.5}, {}, "study.toml"))


@pytest.mark.parametrize(
    ("fixed", "priors", "message"),
    [
        ({"bost": 1}, {}, "Did you mean 'boost'"),
        ({"boost[70+]": 1}, {}, r"Choose from: boost\[0-64\]"),
        ({"serial": 0}, {}, "not 0 itself"),
        ({"serial": "two"}, {}, "give a number"),
        ({"serial": 1}, {"serial": "gamma(1, 1)"}, "both fixed and given a prior"),
        ({"serial": 3, "infectious": 1}, {}, "follow from the other"),
        ({"protected": 0.5}, {}, "waning is off"),
    ],
)
def test_bad_choices_are_refused(fixed, priors, message):
    with pytest.raises(InputError, match=message):
        chosen(Choices(fixed, priors))
