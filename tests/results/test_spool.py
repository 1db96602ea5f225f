import gc

import pandas as pd
import pytest

from flustan.messages.errors import FlustanError
from flustan.results import storage
from flustan.results.records import Ensemble
from flustan.results.spool import Spool


def test_spooled_rows_are_read_and_saved_like_any_table(tmp_path):
    rows = pd.DataFrame({"country": ["NA", "=x", "MX"], "day": pd.array([1, None, 3], "Int64")})
    spool = Spool()
    storage.append_rows(spool, "cities", rows[:1])
    storage.append_rows(spool, "cities", rows[1:])
    ensemble = Ensemble({}, **storage.spooled(spool, {"small": rows[:1]}))
    pd.testing.assert_frame_equal(ensemble.tables["cities"], rows)

    columns = storage.write_ensemble(ensemble, tmp_path)
    loaded = storage.read_ensemble(tmp_path, {"files": [], "columns": columns})["tables"]
    assert set(loaded) == {"cities", "small"}
    pd.testing.assert_frame_equal(loaded["cities"], rows)


def test_a_spool_leaves_nothing_behind():
    spool = Spool()
    storage.append_rows(spool, "runs", pd.DataFrame({"run": [1]}))
    folder = spool.folder
    del spool
    gc.collect()
    assert not folder.exists()


def test_a_full_disk_is_found_before_writing():
    with pytest.raises(FlustanError, match="TMPDIR"), Spool().writing("states.nc", 2**70):
        pass
