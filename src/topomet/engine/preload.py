"""Imported once by the process that local jobs are forked from: what several of them need."""

import atexit
import gc
import importlib
import os

import topomet.engine.job  # noqa: F401  First, since it keeps BLAS from starting threads.

_MODULES = (
    *("h5py", "netCDF4", "pyarrow.parquet", "pyproj", "rasterio", "scipy.ndimage", "scipy.spatial"),
    *("snakemake.iocontainers", "topomet.config.root", "topomet.jobs.stages"),
    *("topomet.interpolation.gaussian", "topomet.interpolation.kriging", "topomet.validation"),
)

gc.disable()  # imports leave no garbage
for _name in _MODULES:
    importlib.import_module(_name)
# numba finishes its own imports only when it is first used.
importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
# So does xarray, which looks for dask, pint and their like when it first converts an array.
importlib.import_module("xarray").DataArray([0]).load().to_numpy()
gc.freeze()
gc.enable()
# The server has nothing to save, and taking all this apart would keep the user waiting a second.
atexit.register(os._exit, 0)
