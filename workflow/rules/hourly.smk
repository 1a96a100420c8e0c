"""Hourly weather, microclimate and degree days, for any daily series."""

from snakemake.iocontainers import Wildcards

from topomet.config.hourly import Hourly, Microclimate, products
from topomet.engine.hourly_sizes import COSTS

DERIVE_THREADS = 4  # each holds a year of hours for some sites: this many stay well under 2 GB


wildcard_constraints:
    product="hourly|microclimate|degree_days",


def years_around(wildcards):
    """The job's year and those beside it: midnight at New Year belongs to both."""
    years = build.series[wildcards.series].years()
    return {year: years[year] for year in years if abs(int(year) - int(wildcards.year)) <= 1}


def tiles_around(wildcards):
    return [
        stage(tile)
        for year in years_around(wildcards)
        for tile in build.each_tile(Wildcards(fromdict={"series": wildcards.series, "year": year}))
        for stage in (build.weather, keyed("estimate_radiation"))
    ]


def derived(product, series, year, output=None):
    suffix = build.suffix(build.series[series].targets)
    maker = "derive_zarr" if suffix == "zarr" else "derive"
    return keyed.path(maker, output, product=product, series=series, year=year, suffix=suffix)


def earlier_state(wildcards):
    product, series, year = wildcards.product, wildcards.series, int(wildcards.year)
    years = build.series[series].years()
    if product == "hourly" or str(year - 1) not in years:
        return []
    # Keys are remembered, so going from the first year on avoids a century of recursion.
    return [derived(product, series, other, "state") for other in years if int(other) < year][-1]


def product_settings(wildcards):
    """Only those that the product uses, so that other edits rerun nothing here."""
    hourly = (settings.hourly or Hourly()).model_dump(exclude={"targets", "projections"})
    ground = {}
    if wildcards.product != "hourly":
        del hourly["variables"], hourly["rain_hours"], hourly["rain_start"]
        unused = ["heights", "depths"] if wildcards.product == "degree_days" else ["degree_days"]
        ground = settings.microclimate.model_dump(exclude={"targets", "projections", *unused})
    return {
        "hourly": Hourly(**hourly),
        "microclimate": Microclimate(**ground),
        "radiation": settings.radiation,
    }


rule derive:
    """One year of hourly weather, microclimate or degree days, and the state that it ends in."""
    input:
        tiles=tiles_around,
        state=earlier_state,
        sites=build.sites,
    output:
        file="derived/{product}/{series}/{year}.{key}.{suffix,nc|parquet}",
        state="derived/{product}/{series}/{year}.{key}.{suffix,nc|parquet}.npz",
        notes="notes/derive/{product}/{series}/{year}.{key}.{suffix,nc|parquet}.json",
    log:
        "logs/derive/{product}/{series}/{year}.{key}.{suffix}.log",
    params:
        year=build.year,
        last_day=lambda wildcards: max(year["dates"][1] for year in years_around(wildcards).values()),
        settings=product_settings,
        title=lambda _: settings.name,
    priority: 40
    threads: DERIVE_THREADS
    resources:
        **build.needs(COSTS["microclimate"]),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/derive.py"


use rule derive as derive_zarr with:
    output:
        file=directory("derived/{product}/{series}/{year}.{key}.{suffix,zarr}"),
        state="derived/{product}/{series}/{year}.{key}.{suffix,zarr}.npz",
        notes="notes/derive/{product}/{series}/{year}.{key}.{suffix,zarr}.json",


rule find_thresholds:
    """The dates on which the heat sums reach their thresholds, in every season."""
    input:
        states=lambda wildcards: [
            derived("degree_days", wildcards.series, year, "state")
            for year in build.series[wildcards.series].years()
        ],
        sites=build.sites,
    output:
        file="thresholds/{series}.{key}.{suffix,nc|parquet}",
        notes="notes/find_thresholds/{series}.{key}.{suffix,nc|parquet}.json",
    log:
        "logs/find_thresholds/{series}.{key}.{suffix}.log",
    params:
        degree_days=lambda _: settings.microclimate.degree_days,
        title=lambda _: settings.name,
    resources:
        **build.needs(costs.SMALL),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/find_thresholds.py"


@build.publishes
def derived_series():
    files = {}
    for name, series in build.series.items():
        place, suffix = name.removeprefix("weather/"), build.suffix(series.targets)
        wanted = products(settings.hourly, settings.microclimate, series.targets, series.projection)
        for product in wanted:
            for year in series.years():
                files[f"{product}/{place}/{year}.{suffix}"] = derived(product, name, year)
        if "degree_days" in wanted and any(h.thresholds for h in settings.microclimate.degree_days):
            suffix = suffix.replace("zarr", "nc")
            path = keyed.path("find_thresholds", series=name, suffix=suffix)
            files[f"thresholds/{place}.{suffix}"] = path
    return files
