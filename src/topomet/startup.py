"""For processes of our own, whose start-up is much of their time."""

import sys


def hide_optional_array_libraries() -> None:
    """Keep xarray from importing dask and pint to look at its first array, which takes 0.5 s.

    Neither can be imported afterwards. xarray looks for them once, so later it is too late.
    """
    if "xarray" not in sys.modules:
        for optional in ("dask", "distributed", "pint", "sparse"):
            sys.modules.setdefault(optional, None)  # type: ignore[arg-type]
