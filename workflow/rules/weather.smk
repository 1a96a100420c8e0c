"""Daily weather, one year and tile at a time. Later stages go first, to free the disk early."""

from topomet.engine.build import Series
from topomet.core.variables import DEFAULT_OUTPUT

ON_REQUEST = sorted(set(settings.output.variables or ()) - set(DEFAULT_OUTPUT))

for name in settings.targets:
    build.series[f"weather/{name}"] = Series(
        name, lambda: build.plan["years"], keyed("interpolate", targets=name)
    )


rule interpolate:
    """Temperature, rain, humidity and wind, and the fields that radiation is made from."""
    input:
        records=build.records,
        calibration=build.calibration("interpolation"),
        sites=build.sites,
    output:
        series=build.bulky("interpolated/{targets}/{year}-{tile}.{key}.h5"),
        notes="notes/interpolate/{targets}/{year}-{tile}.{key}.json",
    log:
        "logs/interpolate/{targets}/{year}-{tile}.{key}.log",
    params:
        rows=build.rows,
        dates=build.dates,
        helpers=lambda _: build.plan["helpers"],
        intervals=settings.output.intervals,
    group:
        "tile"
    priority: 10
    threads: build.threads
    resources:
        **build.needs(costs.INTERPOLATE),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/interpolate.py"


rule estimate_radiation:
    """Solar radiation on the horizontal and on each site's surface."""
    input:
        weather=build.weather,
        calibration=build.calibration("radiation"),
        sites=build.sites,
    output:
        series=build.bulky("radiation/{series}/{year}-{tile}.{key}.h5"),
        notes="notes/estimate_radiation/{series}/{year}-{tile}.{key}.json",
    log:
        "logs/estimate_radiation/{series}/{year}-{tile}.{key}.log",
    params:
        rows=build.rows,
        dates=build.dates,
        radiation=settings.radiation,
        variables=ON_REQUEST,
    group:
        "tile"
    priority: 20
    threads: build.threads
    resources:
        **build.needs(costs.RADIATION),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/estimate_radiation.py"


rule estimate_pet:
    """Potential evapotranspiration."""
    input:
        weather=build.weather,
        radiation=keyed("estimate_radiation"),
        sites=build.sites,
    output:
        series=build.bulky("pet/{series}/{year}-{tile}.{key}.h5"),
        notes="notes/estimate_pet/{series}/{year}-{tile}.{key}.json",
    log:
        "logs/estimate_pet/{series}/{year}-{tile}.{key}.log",
    params:
        rows=build.rows,
        dates=build.dates,
        pet=settings.pet,
        variables=ON_REQUEST,
    group:
        "tile"
    priority: 30
    threads: build.threads
    resources:
        **build.needs(costs.PET),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/estimate_pet.py"
