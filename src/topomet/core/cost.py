"""The size of a job, and what it costs in time, memory and disk."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Size:
    days: int
    stations: int = 0
    sites: int = 0
    variables: int = 10
    """How many the stations measure."""


@dataclass(frozen=True)
class Cost:
    """What one job takes on one core, for the cluster's resources and for `topomet check`."""

    start: float = 0.25
    """Seconds, whatever the size."""
    site_day: float = 0.0
    """Nanoseconds for each site and day."""
    station_day: float = 0.0
    """Nanoseconds for each station and day."""
    memory: float = 300.0
    """Megabytes, whatever the size."""
    thread_memory: float = 100.0
    """Megabytes for each thread."""
    station_day_memory: float = 0.0
    """Bytes for each station and day."""
    site_memory: float = 0.0
    """Bytes for each site."""
    site_day_disk: float = 0.0
    """Bytes of intermediates for each site and day."""
    value_disk: float = 0.0
    """Bytes that stay, for each station, day and variable."""

    def passing(self, size: Size) -> float:
        return self.site_day_disk * size.sites * size.days

    def kept(self, size: Size) -> float:
        return self.value_disk * size.stations * size.days * size.variables

    def seconds(self, size: Size) -> float:
        per_day = self.site_day * size.sites + self.station_day * size.stations
        return self.start + 1e-9 * size.days * per_day

    def megabytes(self, size: Size, threads: int = 1) -> float:
        held = self.station_day_memory * size.stations * size.days + self.site_memory * size.sites
        return self.memory + threads * self.thread_memory + 1e-6 * held
