"""What jobs cost, for the cluster's resources and for `topomet check`.

The figures were measured with `benchmarks.scale`, on one core of the machine named in the docs.
"""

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
    """Of one job."""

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


PROBE_SECONDS = 0.0018
"""What `forecast`'s probe takes on that machine."""
BYTES_A_VALUE = {"grid": 0.9, "points": 1.3, "polygons": 1.3}
"""In the published files."""

LAUNCH = Cost(start=4)
READ = Cost(station_day=1000, station_day_memory=250, value_disk=20)
QC = Cost(station_day=2500, station_day_memory=400)
CALIBRATE = Cost(start=2.5, station_day=5000, memory=500, station_day_memory=200)
TARGETS = Cost(start=0.6, site_day=10_000, memory=700, site_memory=60)
"""Its size is one day."""
INTERPOLATE = Cost(site_day=280, station_day=4000, station_day_memory=400, site_day_disk=46)
RADIATION = Cost(site_day=120, site_day_disk=12)
PET = Cost(site_day=65, site_day_disk=4)
ASSEMBLE = Cost(site_day=240)
VALIDATE = Cost(station_day=20_000, station_day_memory=800, value_disk=15)
SCORE = Cost(station_day=800, memory=800)
CORRECT = Cost(start=6, site_day=600, thread_memory=300, site_day_disk=40)
PUBLISH = Cost(start=3)
SMALL = Cost(station_day=200, station_day_memory=100)
