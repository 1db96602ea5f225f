import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import FIXTURES

from flustan.results.estimates import pointwise
from flustan.results.storage import write_netcdf
from flustan.results.summaries import without_noise

ODD = xr.Dataset(
    {
        "gaps": (("chain", "date"), [[0.1, np.nan], [np.inf, 2]], {"unit": "°C"}),
        "flags": (("chain", "date"), [[True, False], [False, False]]),
        "nothing": (("chain", "age"), np.empty((2, 0))),
    },
    {
        "chain": [0, 1],
        "date": pd.to_datetime(["1918-09-01", "2009-07-04"]),
        "age": np.array([], str),
        "place": ("date", ["Zürich", "$5-$10"]),
    },
)
FILES = {file.parent.name: file for file in FIXTURES.glob("format-1/*/*.nc")}


def loaded(file):
    with xr.open_datatree(file) as tree:
        return tree.load()


@pytest.mark.parametrize("name", ["odd", *sorted(FILES)])
def test_xarray_reads_back_what_was_written(name, tmp_path):
    tree = xr.DataTree.from_dict({"odd": ODD}) if name == "odd" else loaded(FILES[name])
    write_netcdf(tree, tmp_path / "file.nc")
    again = loaded(tmp_path / "file.nc")
    xr.testing.assert_identical(again, tree)
    for node in tree.subtree:  # the first log-likelihood is the one that was fitted
        assert list(again[node.path].data_vars) == list(node.data_vars)


def test_a_file_is_written_also_beside_a_users_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(n_workers=0, protocol="tcp", dashboard_address=None):
        write_netcdf(xr.DataTree(ODD), tmp_path / "file.nc")
    xr.testing.assert_identical(loaded(tmp_path / "file.nc"), xr.DataTree(ODD))


def test_rounding_drops_digits_of_fractions_but_of_no_count():
    values = np.array([1 / 3, 1_234_567_891, -np.inf])
    assert without_noise(values).tolist() == [0.33333333, 1_234_567_891, -np.inf]
    kept = pointwise("y", values[None, None], pd.DataFrame(), "abc").to_numpy().ravel()
    assert kept.tolist() == [float(np.float32(1 / 3)), 1_234_567_891, -np.inf]
