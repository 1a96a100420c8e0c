"""The places at which weather is wanted."""


def size_of_terrain(wildcards):
    """A compressed raster takes about 2 bytes a cell. A finer grid has more, hence the million."""
    targets = settings.targets[wildcards.targets]
    cells = bytes_of(DEM_FILE, downloaded_dem(wildcards), targets.grid, targets.points) // 2
    return Size(days=1, sites=cells + 1_000_000)


rule prepare_targets:
    """Position, height, slope, covariates and horizon of each site of one set of targets."""
    input:
        dem=downloaded_dem,
    output:
        sites="sites/{targets}.{key}.parquet",
        notes="notes/prepare_targets/{targets}.{key}.json",
    log:
        "logs/prepare_targets/{targets}.{key}.log",
    params:
        targets=lambda wildcards: settings.places()[wildcards.targets],
        terrain=settings.terrain,
        shadows=settings.radiation.shadows,
    threads: build.half_the_cores
    resources:
        **build.needs(costs.TARGETS, size_of_terrain),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/prepare_targets.py"


rule describe_targets:
    """The targets' own table, with how each lies in the network."""
    input:
        sites=build.sites,
        stations=keyed("control_quality", "stations"),
    output:
        table="targets/{targets}.{key}.{suffix,nc|parquet}",
        notes="notes/describe_targets/{targets}.{key}.{suffix,nc|parquet}.json",
    log:
        "logs/describe_targets/{targets}.{key}.{suffix}.log",
    params:
        heights=lambda _: build.plan["heights"],
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../../scripts/describe_targets.py"


@build.publishes
def targets_tables():
    suffixes = {name: "nc" if one.grid else "parquet" for name, one in settings.targets.items()}
    return {
        f"targets/{name}.{suffix}": keyed.path("describe_targets", targets=name, suffix=suffix)
        for name, suffix in suffixes.items()
    }
