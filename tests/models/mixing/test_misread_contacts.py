"""The caution about a misread matrix stays with a run for as long as that matrix does."""

import pandas as pd
import pytest
from support import DATA, codes

import flustan
from flustan.api.jobs import prepare
from flustan.models.study import resolve_study


def cautions_from_reading(model, data, **settings):
    return [each.code for each in prepare(resolve_study(model, data, keywords=settings)).findings]


@pytest.mark.chains
def test_it_is_in_the_folder_and_in_a_second_fit_until_the_matrix_is_replaced(tmp_path):
    right = DATA / "italy-2009-contacts.csv"
    transposed = pd.read_csv(right, index_col="age").T.rename_axis("age").reset_index()
    brief = {"chains": 1, "warmup": 20, "draws": 20, "retry": False, "seed": 1}
    run = flustan.fit("sentinel", DATA / "italy-2009.toml", contacts=transposed, **brief)
    assert "contacts_misread" in codes(run, "caution")
    folder = run.save(tmp_path / "run", report=False)
    assert "contacts_misread" in codes(flustan.load(folder), "caution")

    study = folder / "study.toml"
    assert cautions_from_reading("sentinel", study) == ["contacts_misread"]
    assert flustan.check("sentinel", study)["contacts"].equals(run.inputs["contacts"])
    assert cautions_from_reading("sentinel", study, contacts=right) == []


def test_serology_doubts_a_divided_matrix_that_is_read_as_contacts_per_person():
    study = DATA / "hong-kong-simulated.toml"
    uneven = pd.read_csv(DATA / "hong-kong-contacts.csv", index_col=0)
    divided = (uneven + uneven.T).rename_axis("age").reset_index()
    for kind, cautions in (("divided", []), ("per-person", ["contacts"])):
        given = {"contacts": divided, "contacts_kind": kind}
        assert cautions_from_reading("serology", study, **given) == cautions
