"""From the sources to one checked network."""

from topomet.releases.inputs import bytes_of

SOURCES = {source.name: source for source in settings.sources}
DOWNLOAD_DEM = settings.terrain.dem is not None and not isinstance(settings.terrain.dem, Path)
DEM_FILE = None if DOWNLOAD_DEM else settings.terrain.dem
DOWNLOAD_BACKGROUND = settings.background is not None and settings.background.kind != "files"
DOWNLOADS = {"raw": build.results / "raw", "mode": settings.downloads}


def downloaded_dem(wildcards):
    return keyed.path("download_dem") if DOWNLOAD_DEM else []


def source_networks(wildcards):
    readers = {name: "read_files" if s.kind == "files" else "download" for name, s in SOURCES.items()}
    return [keyed.path(reader, source=name) for name, reader in readers.items()]


def background_as_reference(wildcards):
    """What a background adds to the dataset, a projection can be corrected against too."""
    is_needed = settings.background and settings.projections
    return keyed.path("read_guide", guide="background") if is_needed else []


def used_replies(wildcards):
    services = [name for name, source in SOURCES.items() if source.kind != "files"]
    replies = [keyed.path("download", "replies", source=name) for name in services]
    others = {"download_dem": DOWNLOAD_DEM, "download_background": DOWNLOAD_BACKGROUND}
    return [*replies, *(keyed.path(rule, "replies") for rule, is_used in others.items() if is_used)]


def folder_names(wildcards):
    """A folder may be named after a station, unless it is that of the whole project."""
    folders = (path.parent for path in SOURCES[wildcards.source].observations)
    return [folder.name for folder in folders if not build.results.is_relative_to(folder)]


def size_of_files(wildcards):
    """Even Parquet takes some 10 bytes for a station and day."""
    return Size(days=1, stations=bytes_of(*SOURCES[wildcards.source].observations) // 10)


def dated_table(stem):
    """With a file for each year, releases share the years that have not changed."""
    return directory(f"{stem}.folder") if settings.validation.yearly else f"{stem}.parquet"


rule read_files:
    """One source of the user's own files."""
    output:
        network=directory("files/{source}.{key}.folder"),
        memo=directory("memo/files.{source}.{key}.folder"),
        notes="notes/read_files/{source}.{key}.json",
    log:
        "logs/read_files/{source}.{key}.log",
    params:
        source=lambda wildcards: SOURCES[wildcards.source],
        folders=folder_names,
        period=settings.period_of_files(),
        clock=build.start["clock"],
        unkeyed=DOWNLOADS,
    priority: 90
    resources:
        **build.needs(costs.READ, size_of_files),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/read_files.py"


rule download:
    """One weather service, from the replies that are held and those that are asked for."""
    output:
        network=directory("services/{source}.{key}.folder"),
        replies=directory("replies/{source}.{key}.folder"),
        memo=directory("memo/services.{source}.{key}.folder"),
        notes="notes/download/{source}.{key}.json",
    log:
        "logs/download/{source}.{key}.log",
    params:
        source=lambda wildcards: SOURCES[wildcards.source],
        period=settings.period,
        targets=settings.places(),
        dem=DEM_FILE,
        plugins=lambda wildcards: plugins(parts(Service)[SOURCES[wildcards.source].kind]),
        asked=build.start["downloads"],
        offline=settings.downloads == "offline",
        unkeyed=DOWNLOADS,
    localrule: True
    priority: 90
    resources:
        downloads=1,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/download.py"


rule download_dem:
    """The Copernicus elevation model around the targets."""
    output:
        dem="terrain/dem.{key}.tif",
        replies=directory("replies/{key}.folder"),
        notes="notes/download_dem/{key}.json",
    log:
        "logs/download_dem/{key}.log",
    params:
        dem=settings.terrain.dem,
        targets=settings.places(),
        unkeyed=DOWNLOADS,
    localrule: True
    priority: 90
    resources:
        downloads=1,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/download_dem.py"


rule download_background:
    """A reanalysis around the stations and the targets, as one file of days."""
    input:
        network=keyed("control_quality"),
    output:
        cells="background/cells.{key}.nc",
        replies=directory("replies/{key}.background.folder"),
        memo=directory("memo/background.{key}.folder"),
        notes="notes/download_background/{key}.json",
    log:
        "logs/download_background/{key}.log",
    params:
        settings=settings.guides().get("background"),
        period=settings.period,
        targets=settings.places(),
        dem=DEM_FILE,
        asked=build.start["downloads"],
        offline=settings.downloads == "offline",
        unkeyed=DOWNLOADS,
    localrule: True
    priority: 90
    resources:
        downloads=1,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/download_background.py"


rule read_stations:
    """All sources as one network, set in its terrain."""
    input:
        networks=source_networks,
        dem=downloaded_dem,
    output:
        network=directory("stations/network.{key}.folder"),
        memo=directory("memo/stations.{key}.folder"),
        notes="notes/read_stations/{key}.json",
    log:
        "logs/read_stations/{key}.log",
    params:
        merge=settings.merge,
        terrain=settings.terrain,
    priority: 90
    resources:
        **build.needs(costs.READ),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/read_stations.py"


rule check_inputs:
    """Find the faults of the targets and the models before any long job starts."""
    input:
        networks=source_networks,
        dem=downloaded_dem,
        background=background_as_reference,
    output:
        projections="checked/projections.{key}.json",
        memo=directory("memo/checked.{key}.folder"),
        notes="notes/check_inputs/{key}.json",
    log:
        "logs/check_inputs/{key}.log",
    params:
        settings=settings.to_check(),
        period=settings.period_of_files(),
        terrain=settings.terrain,
    localrule: True
    priority: 100
    conda:
        ENVIRONMENT
    script:
        "../../scripts/check_inputs.py"


rule control_quality:
    """Flag bad values by all the record, and hand on the rest of the period's.

    The `memory` of an earlier job spares it work, and changes nothing else.
    """
    input:
        network=keyed("read_stations"),
    output:
        network=directory("qc/network.{key}.folder"),
        flags=dated_table("qc/flags.{key}"),
        redated=dated_table("qc/redated.{key}"),
        findings="qc/findings.{key}.csv",
        stations="qc/stations.{key}.parquet",
        coverage="qc/coverage.{key}.csv",
        calibration="qc/calibration.{key}.json",
        memory=directory("qc/memory/{key}.folder"),
        notes="notes/control_quality/{key}.json",
    log:
        "logs/control_quality/{key}.log",
    params:
        qc=settings.qc,
        period=settings.period,
        filled=bool(settings.background),
        plugins=plugins(Check),
        frozen=build.frozen,
        code=keyed.code,
    priority: 80
    threads: build.half_the_cores
    resources:
        **build.needs(costs.QC),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/control_quality.py"


@build.publishes
def quality_control():
    return {
        "qc/flags.parquet": keyed.path("control_quality", "flags"),
        "qc/redated.parquet": keyed.path("control_quality", "redated"),
        "qc/stations.csv": keyed.path("control_quality", "findings"),
        "qc/coverage.csv": keyed.path("control_quality", "coverage"),
        "stations.parquet": keyed.path("control_quality", "stations"),
    }
