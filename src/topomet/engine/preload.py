"""Imported once by the process that local jobs are forked from: what several of them need."""

import gc
import importlib

from topomet.engine import job  # first, since it keeps BLAS from starting threads
from topomet.engine.internals import Unimported

_MODULES = (
    *("netCDF4", "pyarrow.dataset", "scipy.spatial", "snakemake.io", "snakemake.iocontainers"),
    *("topomet.jobs.inputs", "topomet.jobs.stages"),
    *("topomet.interpolation.gaussian", "topomet.interpolation.kriging", "topomet.validation"),
)

gc.disable()  # imports leave no garbage
# SciPy looks at every name of NumPy, which would import its tools for Fortran and for tests.
for _name in ("f2py", "testing"):
    vars(importlib.import_module("numpy")).setdefault(_name, Unimported(f"numpy.{_name}"))
for _name in _MODULES:
    importlib.import_module(_name)
# numba finishes its own imports only when it is first used.
importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
importlib.import_module("topomet.store.lazy").spare_imports()
importlib.import_module("xarray").DataArray([0]).load().to_numpy()  # and so does xarray
job.prepare_process()
gc.freeze()
gc.enable()
