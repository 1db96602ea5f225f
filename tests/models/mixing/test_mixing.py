import socket

import numpy as np
import pytest

from flustan.messages.errors import InputError
from flustan.models.mixing.build import read_mixing
from flustan.models.mixing.options import MixingSettings
from flustan.tables.files.writing import write_csv
from flustan.tables.options import Reading

TWO = ["0-19", "20+"]
AGES = "age,population / 0-19,100 / 20+,300"
CONTACTS = "age,0-19,20+ / 0-19,8,6 / 20+,2,9"  # reciprocal: 100 x 6 = 300 x 2
FINE_AGES = "age,population / 0-9,40 / 10-19,60 / 20+,300"
FINE = "age,0-9,10-19,20+ / 0-9,5,3,7.5 / 10-19,2,6,5 / 20+,1,1,9"


@pytest.fixture
def mix(tmp_path):
    """Build a Mixing, and check on the way that its tidy tables give it again exactly."""

    def mix(groups=TWO, country=None, kind="per-person", **given):
        sources = {}
        for role in {"ages", "contacts", "holiday_contacts"} & set(given):
            sources[role] = tmp_path / f"{role}.csv"
            sources[role].write_text(given.pop(role).replace(" / ", "\n"))
        settings = MixingSettings(country=country, contacts_kind=kind)
        first = read_mixing(groups, sources, settings, Reading(), year=2009, **given)
        sources = {role: tmp_path / f"tidy-{role}.csv" for role in first.tidy()}
        for role, frame in first.tidy().items():
            write_csv(frame, sources[role])
        again = read_mixing(groups, sources, settings, Reading(), year=2009, **given)
        for name in ("labels", "people", "contacts", "divided", "holiday_contacts", "likely_kind"):
            np.testing.assert_array_equal(getattr(again, name), getattr(first, name))
        assert bool(again.doubt) == bool(first.doubt)
        return first

    return mix


@pytest.mark.parametrize(
    "contacts",
    [
        CONTACTS,
        ",20+,<20 / 20+,9,2 / <20,6,8",
        "0-19,20+ / 8,6 / 2,9",
        "8,6 / 2,9",
        "V1,V2 / 8,6 / 2,9",
        ",0,20 / 0,8,6 / 20,2,9",
        '"","X0.19","X20." / "1",8,6 / "2",2,9',
        "Contacts a day /  / age;0-19;20+ / 0-19;8,0;6,0 / 20+;2,0;9,0",
        "age,contact_age,contacts / 0-19,0-19,8 / 0-19,20+,6 / 20+,0-19,2 / 20+,20+,9",
        FINE,
    ],
)
def test_every_layout_of_a_matrix_gives_the_same_contacts(mix, contacts):
    mixing = mix(ages=FINE_AGES, contacts=contacts)
    np.testing.assert_allclose(mixing.contacts, [[8, 6], [2, 9]])
    np.testing.assert_allclose(mixing.divided, [[32, 8], [8, 12]])
    assert not mixing.doubt


@pytest.mark.parametrize(
    "ages",
    [
        AGES,
        "age,share / 0-19,0.25 / 20+,0.75",
        "Age group,% / 20+,75% / <20,25% / Total,100%",
        "age,population / 0,20 / 5,80 / 20,200 / 60,100",
        "0-19,20+ / 1000,3000",
        "age,population / 0-9,50 / 10-29,100 / 30+,250",
    ],
)
def test_every_layout_of_ages_gives_the_same_people(mix, ages):
    np.testing.assert_allclose(mix(ages=ages, population=400).people, [100, 300])


def test_contacts_are_made_reciprocal_by_the_mean_of_both_totals(mix):
    mixing = mix(ages=AGES, contacts="age,0-19,20+ / 0-19,8,7 / 20+,2,9")
    np.testing.assert_allclose(mixing.contacts, [[8, 6.5], [650 / 300, 9]])


def test_a_band_that_is_cut_shares_its_contacts_by_population(mix):
    mixing = mix(["0-9", "10-19", "20+"], ages=FINE_AGES, contacts=CONTACTS)
    np.testing.assert_allclose(mixing.contacts, [[3.2, 4.8, 6], [3.2, 4.8, 6], [0.8, 1.2, 9]])


def test_a_divided_matrix_is_used_as_published_and_regroups_like_its_twin(mix):
    mixing = mix(ages=AGES, contacts="32,8.5 / 8,12", kind="divided")
    assert mixing.divided.tolist() == [[32, 8.5], [8, 12]]
    one = mix(["all"], ages=AGES, contacts="32,8 / 8,12", kind="divided")
    assert one.contacts[0, 0] == pytest.approx(0.25 * 14 + 0.75 * 11)


@pytest.mark.parametrize(
    ("contacts", "kind", "doubt"),
    [
        ("32,8 / 8,12", "per-person", "--contacts-kind divided"),
        ("8,2 / 6,9", "per-person", "swap"),
        ("8,6 / 2,9", "divided", "--contacts-kind per-person"),
    ],
)
@pytest.mark.parametrize("groups", [TWO, ["all"]])
def test_a_matrix_of_another_kind_raises_a_doubt(mix, groups, contacts, kind, doubt):
    assert doubt in mix(groups, ages=AGES, contacts=contacts, kind=kind).doubt


def test_mixing_groups_may_be_finer_than_the_datas(mix):
    mixing = mix(ages=FINE_AGES, contacts=FINE, holiday_contacts=CONTACTS, finer=True)
    assert mixing.labels == ("0-9", "10-19", "20+")
    assert mixing.holiday_contacts[2].tolist() == pytest.approx([0.8, 1.2, 9])


def test_contacts_by_setting_give_holidays_without_school(mix):
    rows = "age,contact age,setting,contacts / all,all,home,3 / all,all,School,2"
    mixing = mix(["all"], contacts=rows, population=10)
    assert (mixing.contacts[0, 0], mixing.holiday_contacts[0, 0]) == (5, 3)


def test_with_no_contacts_mixing_is_proportionate_and_says_so(mix):
    mixing = mix(population=400, weights=[10, 30])
    np.testing.assert_allclose(mixing.contacts, [[0.25, 0.75]] * 2)
    assert list(mixing.tidy()) == ["ages"]
    assert "proportionate" in mixing.notes[-1]


def test_a_country_loads_offline_and_agrees_with_its_census(mix, monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("used the network"))
    mixing = mix(["0-4", "5-14", "15-24", "25-64", "65+"], country="IT")
    # The figures for Italy in Dorigatti et al. (2012).
    np.testing.assert_allclose(
        mixing.people, [2826512, 5506637, 5938223, 32858849, 11986206], rtol=0.04
    )
    totals = mixing.people[:, None] * mixing.contacts
    np.testing.assert_allclose(totals, totals.T)
    kept = np.diag(mixing.holiday_contacts) / np.diag(mixing.contacts)
    assert kept[1] < 0.6 < 0.95 < kept[4] <= 1


def test_na_is_namibia_and_a_population_rescales_it(mix):
    mixing = mix(country="NA", population=1000)
    assert "Namibia" in mixing.notes[0]
    assert mixing.people.sum() == pytest.approx(1000)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"contacts": "1,2,3 / 4,5,6 / 7,8,9"}, "3 by 3.*2 age groups"),
        ({"contacts": "age,0-19,20+ / 0-19,8,6"}, "1 rows and 2 columns"),
        ({"contacts": "age,0-19,20+ / 0-14,8,6 / 15+,2,9"}, "rows for ages 0-14, 15"),
        ({"contacts": "age,0-19,20-49 / 0-19,8,6 / 20-49,2,9"}, "do not match.*age 50"),
        ({"contacts": "age,0-19,20+ / 0-19,8, / 20+,2,9"}, "row 2.*needs a value"),
        ({"contacts": "age,0-19,20+ / 0-19,8,-6 / 20+,2,9"}, "negative"),
        ({"contacts": "0,0 / 0,0"}, "no contacts"),
        ({"ages": "age,population / 0-9,5 / 20+,9"}, "do not span.*0-19"),
        ({"ages": "age,population / 0-9,5 / 10+,9"}, "Split that row"),
        ({"ages": "age,population / 0-19,0 / 20+,9"}, "nobody aged 0-19"),
        ({"ages": "age,share / 0-19,0.25 / 20+,0.75"}, "--population"),
        ({"ages": "age,sex,population / 0-19,f,1 / 0-19,m,2 / 20+,f,3 / 20+,m,4"}, "repeated"),
        ({"country": "Itly"}, "Did you mean 'Italy'"),
        ({"holiday_contacts": CONTACTS}, "needs a table 'contacts'"),
    ],
)
def test_tables_that_do_not_fit_are_refused(mix, given, message):
    with pytest.raises(InputError, match=message):
        mix(**{"ages": AGES} | given)
