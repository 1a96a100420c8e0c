"""What the jobs cost that are no stage: a stage declares its own.

The figures were measured with `benchmarks.scale`, on one core of the machine named in the docs.
"""

from topomet.core.cost import Cost

PROBE_SECONDS = 0.0018
"""What the probe of `topomet check` takes on that machine."""
BYTES_A_VALUE = {"grid": 0.9, "points": 1.3, "polygons": 1.3, "product": 1.6}
"""In the published files."""

LAUNCH = Cost(start=2.5)
READ = Cost(station_day=1000, station_day_memory=250, value_disk=20)
QC = Cost(station_day=4000, station_day_memory=400)
CALIBRATE = Cost(start=2.5, station_day=5000, memory=500, station_day_memory=200)
TARGETS = Cost(start=0.6, site_day=20_000, memory=700, site_memory=60)
"""Its size is one day."""
INTERPOLATE = Cost(site_day=210, station_day=4000, station_day_memory=400, site_day_disk=29)
LEARN_ERRORS = Cost(start=4, station_day=500, memory=500, station_day_memory=200)
SPREAD = Cost(site_day=1700, station_day=12_000, station_day_memory=800, site_day_disk=120)
"""Of an ensemble: once, whatever the number of its members."""
MEMBER = Cost(start=0.5, site_day=420, station_day=4000, station_day_memory=400, site_day_disk=29)
READ_BACKGROUND = Cost(start=1, station_day=1500, station_day_memory=20)
"""Its size is one day, with a station for each daily value. It allows for hourly files."""
BACKGROUND = Cost(start=0, site_day=350, site_day_disk=12)
"""What a background adds to `INTERPOLATE`."""
ASSEMBLE = Cost(site_day=145)
EXPORT = Cost(start=1, site_day=700, memory=1200)
"""For each byte that a value takes."""
VALIDATE = Cost(station_day=20_000, station_day_memory=800, value_disk=15)
SCORE = Cost(start=0.5, station_day=100)
CORRECT = Cost(start=6, site_day=850, thread_memory=300, site_day_disk=22)
PUBLISH = Cost(start=0.5)
SMALL = Cost(station_day=200, station_day_memory=100)
