"""Write NetCDF-4, which is HDF5 with a dimension scale on each axis.

xarray's own writer takes ten times as long over a posterior's many small variables.
"""

import io
from pathlib import Path

import h5py
import numpy as np
import xarray as xr

# Shuffling gathers the bytes that counts and rounded numbers leave empty. A higher level gains 2%.
_PACKED = {"compression": "gzip", "compression_opts": 1, "shuffle": True}


def write_netcdf(tree: xr.DataTree, file: Path) -> None:
    # Built in memory, because HDF5 can crash the process when a disk fills up under it.
    content = io.BytesIO()
    with h5py.File(content, "w", track_order=True) as root:
        for node in tree.subtree:
            group = root if node.is_root else root.create_group(node.path, track_order=True)
            _fill(group, node.to_dataset())
    file.write_bytes(content.getbuffer())


def _fill(group: h5py.Group, dataset: xr.Dataset) -> None:
    group.attrs.update(dataset.attrs)
    scales = {dim: _add(group, dataset[dim]) for dim in dataset.dims}
    for dim, scale in scales.items():
        scale.make_scale(dim)
    for name in (*dataset.data_vars, *dataset.coords):
        if name not in scales:
            array = dataset[name]
            stored = _add(group, array)
            for axis, dim in zip(stored.dims, array.dims, strict=True):
                axis.attach_scale(scales[dim])
            if beside := [str(each) for each in array.coords if each not in (name, *scales)]:
                stored.attrs["coordinates"] = " ".join(beside)


def _add(group: h5py.Group, array: xr.DataArray) -> h5py.Dataset:
    variable = xr.coders.CFDatetimeCoder().encode(array.variable)
    values, attrs, options = variable.to_numpy(), dict(variable.attrs), {}
    if values.dtype.kind in "OU":
        values = values.astype(h5py.string_dtype())
    elif values.dtype == bool:
        values, attrs["dtype"] = values.astype(np.int8), "bool"  # as xarray marks them
    elif values.dtype.kind == "f":
        attrs["_FillValue"] = np.array([np.nan], values.dtype)
    if values.ndim > 1 and values.size:
        options = {**_PACKED, "chunks": (1, *values.shape[1:]) if "chain" in array.dims else True}
    stored = group.create_dataset(array.name, data=values, track_order=True, **options)
    stored.attrs.update(attrs)
    return stored
