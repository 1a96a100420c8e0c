"""What the tests' commands are forked from: all of topomet, with its kernels loaded."""

import gc
import importlib
import pkgutil

import snakemake.cli
from numba.core.dispatcher import Dispatcher

import topomet
import topomet.engine.preload

for name in ("pyproj", "rasterio.features", "rasterio.warp", "scipy.fft", "smart_open"):
    importlib.import_module(name)  # the product does so only when it needs them
snakemake.cli.get_argument_parser()  # imports Snakemake's plugins
for found in pkgutil.walk_packages(topomet.__path__, "topomet."):
    if found.name != "topomet.__main__":
        for item in list(vars(importlib.import_module(found.name)).values()):
            if isinstance(item, Dispatcher) and item.stats.cache_path and not item.overloads:
                for signature, *_ in item._cache._cache_file._load_index():
                    item.compile(signature)
gc.freeze()
