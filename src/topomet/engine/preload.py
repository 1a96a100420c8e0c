"""Imported once by the process that local jobs are forked from: what several of them need."""

import atexit
import gc
import importlib
import os

import topomet.engine.job  # noqa: F401  First, since it keeps BLAS from starting threads.
from topomet.core.startup import hide_optional_array_libraries

_MODULES = (
    *("h5py", "netCDF4", "pyarrow.parquet", "pyproj", "rasterio", "scipy.ndimage", "scipy.spatial"),
    *("snakemake.iocontainers", "topomet.config.root", "topomet.jobs.tiles"),
    *("topomet.interpolation.gaussian", "topomet.interpolation.kriging", "topomet.validation"),
)

gc.disable()  # imports leave no garbage
hide_optional_array_libraries()
for _name in _MODULES:
    importlib.import_module(_name)
# numba finishes its own imports only when it is first used.
importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
gc.freeze()
gc.enable()
# The server has nothing to save, and taking all this apart would keep the user waiting a second.
atexit.register(os._exit, 0)
