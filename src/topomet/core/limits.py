"""How large a build can be. The limits lie well above real use, and catch mistakes early."""

from topomet.core.errors import InputError

FIRST_YEAR, LAST_YEAR = 1679, 2260
"""Times are 64-bit nanoseconds, and a year needs a margin."""
NESTING = 30
"""Levels of a configuration."""
SETTINGS = 1_000_000
"""Values in a configuration, with its aliases written out."""
STATIONS = 50_000
STATION_DAYS = 200_000_000
"""Stations times the days from the first record to the last."""
TARGETS = 100_000_000
"""Points or cells in one set."""
TILE_YEARS = 200_000
"""Tiles times years, over all series. Each makes a few jobs."""


def require_at_most(count: int, limit: int, what: str, advice: str) -> None:
    """`what` says where and what was counted, with `{}` for the number."""
    if count > limit:
        found = what.replace("{}", f"{count:,}")
        raise InputError(f"{found}, and the limit is {limit:,}.\n{advice}")
