"""From tiles to the files that users read, and from those to a release."""

NO_BEARING = dict.fromkeys(("calibration", "downloads", "today"), True)
NO_BEARING["output"] = {"directory", "accept_loss"}


def assembling_threads(wildcards):
    """A large last year has all cores, since the short jobs that are left would not fill them."""
    is_last = wildcards.year == max(build.series[wildcards.series].years())
    is_large = len(build.tiles(wildcards)) > 3
    return build.threads({} if is_last and is_large else wildcards)


rule assemble:
    """One year of one series, as Parquet or NetCDF."""
    input:
        tiles=lambda wildcards: build.daily_files(wildcards, stages_for(ASKED)),
        sites=build.sites,
    output:
        file="assembled/{series}/{year}.{key}.{suffix,nc|parquet}",
        sums="assembled/{series}/{year}.{key}.{suffix,nc|parquet}.npz",
        notes="notes/assemble/{series}/{year}.{key}.{suffix,nc|parquet}.json",
    log:
        "logs/assemble/{series}/{year}.{key}.{suffix}.log",
    params:
        year=build.year,
        variables=settings.output.variables,
        title=lambda _: settings.name,
    priority: 40
    threads: assembling_threads
    resources:
        **build.needs(costs.ASSEMBLE),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/assemble.py"


use rule assemble as assemble_zarr with:
    output:
        file=directory("assembled/{series}/{year}.{key}.{suffix,zarr}"),
        sums="assembled/{series}/{year}.{key}.{suffix,zarr}.npz",
        notes="notes/assemble/{series}/{year}.{key}.{suffix,zarr}.json",


def assembled(series, output=None):
    """The file of each year of a series."""
    suffix = build.suffix(build.series[series].targets)
    maker = "assemble_zarr" if suffix == "zarr" else "assemble"
    years = build.series[series].years()
    return {y: keyed.path(maker, output, series=series, year=y, suffix=suffix) for y in years}


@build.publishes
def daily_series():
    return {
        f"{name}/{year}{Path(path).suffix}": path
        for name in build.series
        for year, path in assembled(name).items()
    }


def describe_series(wildcards):
    return {
        name: {
            "targets": series.targets,
            "sites": str(build.sites({"targets": series.targets})),
            "sums": {year: str(path) for year, path in assembled(name, "sums").items()},
        }
        for name, series in build.series.items()
    }


rule publish:
    """Link the results into a release with its report and manifest, and make it the current one."""
    input:
        plan=keyed("plan"),
        files=lambda _: list(build.contents.values()),
        replies=used_replies,
        notes=lambda _: build.notes,
        sums=lambda _: [path for name in build.series for path in assembled(name, "sums").values()],
    output:
        stamp="published/{key}.stamp",
    log:
        "logs/publish/{key}.log",
    params:
        contents=lambda _: {name: str(path) for name, path in build.contents.items()},
        series=describe_series,
        settings=keyed.fingerprinted(settings.model_dump(exclude=NO_BEARING)),
        report=build.start["software"]["report"],
        unkeyed={"config": settings},
    localrule: True
    threads: build.threads
    conda:
        ENVIRONMENT
    script:
        "../../scripts/publish.py"
