"""The places at which weather is wanted."""


rule prepare_targets:
    """Position, height, slope, covariates and horizon of each site of one set of targets."""
    input:
        dem=downloaded_dem,
    output:
        sites="sites/{targets}.{key}.parquet",
    log:
        "logs/prepare_targets/{targets}.{key}.log",
    params:
        version=1,
        targets=lambda wildcards: settings.targets[wildcards.targets],
        dem=DEM_FILE,
        coast=settings.terrain.coast,
        shadows=settings.radiation.shadows,
    threads: build.threads
    resources:
        mem_mb=3000,
        runtime=60,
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
    log:
        "logs/describe_targets/{targets}.{key}.{suffix}.log",
    params:
        version=1,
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
