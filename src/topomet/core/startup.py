"""For processes of our own, whose start-up is much of their time."""

import sys
from importlib import metadata


def hide_optional_array_libraries() -> None:
    """Keep xarray from importing dask and pint to look at its first array, which takes 0.5 s.

    Neither can be imported afterwards. xarray looks for them once, so later it is too late.
    Versions after 2026.9 have no need of this, and would take a hidden library for a loaded one.
    """
    year, month = map(int, metadata.version("xarray").split(".")[:2])
    if "xarray" not in sys.modules and (year, month) <= (2026, 9):
        for optional in ("dask", "distributed", "pint", "sparse"):
            sys.modules.setdefault(optional, None)  # type: ignore[arg-type]
