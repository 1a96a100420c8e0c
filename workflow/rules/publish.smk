"""From tiles to the files that users read, and from those to a release."""

from topomet.variables import INTERPOLATED


def stage_files(wildcards):
    """The files of every tile of a year, from the stages that the output needs."""
    stages = [build.series[wildcards.series].weather]
    if set(settings.output.variables or DEFAULT_OUTPUT) - set(INTERPOLATED):
        stages += [keyed("estimate_radiation"), keyed("estimate_pet")]
    return [stage(tile) for stage in stages for tile in build.each_tile(wildcards)]


rule assemble:
    """One year of one series, as Parquet or NetCDF."""
    input:
        tiles=stage_files,
        sites=build.sites,
    output:
        file="assembled/{series}/{year}.{key}.{suffix,nc|parquet}",
    log:
        "logs/assemble/{series}/{year}.{key}.{suffix}.log",
    params:
        version=1,
        year=build.year,
        variables=settings.output.variables,
        title=lambda _: settings.name,
    priority: 40
    threads: build.threads
    resources:
        **build.needs(costs.ASSEMBLE),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/assemble.py"


use rule assemble as assemble_zarr with:
    output:
        file=directory("assembled/{series}/{year}.{key}.{suffix,zarr}"),


@build.publishes
def daily_series():
    files = {}
    for name, series in build.series.items():
        suffix = build.suffix(series.targets)
        maker = "assemble_zarr" if suffix == "zarr" else "assemble"
        for year in series.years():
            files[f"{name}/{year}.{suffix}"] = keyed.path(maker, series=name, year=year, suffix=suffix)
    return files


rule publish:
    """Link the results into a release with its report and manifest, and make it the current one."""
    input:
        plan=keyed("plan"),
        files=lambda _: list(build.contents().values()),
    output:
        stamp="published/{key}.stamp",
    log:
        "logs/publish/{key}.log",
    params:
        version=1,
        contents=lambda _: {name: str(path) for name, path in build.contents().items()},
        series=lambda _: build.describe_series(),
        settings=settings.model_dump(
            exclude={"calibration": True, "downloads": True, "output": {"directory"}}
        ),
        unkeyed=lambda _: {"config": settings, "logs": build.logs()},
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../../scripts/publish.py"
