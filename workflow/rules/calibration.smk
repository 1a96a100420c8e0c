"""What is learnt from the whole record, and the plan that splits the rest of the work."""

from topomet.jobs.calibration import learnt_under

# A guide reaches jobs by its data alone, so that new days of it rerun only their own year.
METHODS = settings.interpolation.model_copy(
    update={one.key: None for one in parts(Guide).values() if one.section == "interpolation"}
)
NETWORK = keyed("correct_gauges" if settings.precipitation.undercatch else "control_quality")


def learnt_parts(wildcards):
    errors = [keyed.path("learn_errors")] if settings.ensemble else []
    if build.frozen:
        return errors
    loggers = [keyed.path("learn_loggers")] if settings.loggers() else []
    checks = keyed.path("control_quality", "calibration")
    return [checks, keyed.path("calibrate"), *loggers, *errors]


def guides(wildcards):
    return [keyed.path("read_guide", guide=name) for name in settings.guides()]


def needs_of_guide(wildcards):
    """What tells a guide that stands alone which places and days to read."""
    needs = {"targets": settings.places(), "dem": DEM_FILE, "period": settings.period}
    return needs if parts(Guide)[wildcards.guide].stands_alone else None


def downloaded(wildcards):
    is_downloaded = DOWNLOAD_BACKGROUND and wildcards.guide == "background"
    return keyed.path("download_background") if is_downloaded else []


rule read_guide:
    """What one guide knows from outside the network."""
    input:
        network=lambda wildcards: keyed.path("control_quality") if needs_of_guide(wildcards) else [],
        downloaded=downloaded,
    output:
        data="guides/{guide}.{key}.nc",
        memo=directory("memo/guides.{guide}.{key}.folder"),
        notes="notes/read_guide/{guide}.{key}.json",
    log:
        "logs/read_guide/{guide}.{key}.log",
    params:
        settings=lambda wildcards: settings.guides()[wildcards.guide],
        needs=needs_of_guide,
        plugins=lambda wildcards: plugins(parts(Guide)[wildcards.guide]),
    priority: 100
    resources:
        mem_mb=lambda _, attempt: 2000 * attempt**2,
        runtime=lambda _, attempt: 60 * attempt**2,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/read_guide.py"


rule correct_gauges:
    """The checked network, with the share of each day's precipitation that its gauges caught."""
    input:
        network=keyed("control_quality"),
    output:
        network=directory("qc/corrected.{key}.folder"),
        notes="notes/correct_gauges/{key}.json",
    log:
        "logs/correct_gauges/{key}.log",
    params:
        precipitation=settings.precipitation.model_copy(
            update={"gradient": None, "climatology": None}
        ),
    priority: 75
    resources:
        **build.needs(costs.QC),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/correct_gauges.py"


rule calibrate:
    """Fit the interpolation and radiation methods, and choose between them."""
    input:
        network=NETWORK,
        guides=guides,
    output:
        calibration="calibration/learnt.{key}.json",
        notes="notes/calibrate/{key}.json",
    log:
        "logs/calibrate/{key}.log",
    params:
        interpolation=METHODS,
        radiation=settings.radiation,
        plugins=plugins(Method, Guide),
        refit=settings.validation.enabled and settings.validation.refit,
    priority: 70
    threads: build.threads
    resources:
        **build.needs(costs.CALIBRATE),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/calibrate.py"


checkpoint plan:
    """Split the record into years and the targets into tiles, and name each piece by content."""
    input:
        projections=keyed("check_inputs"),
        network=NETWORK,
        stations=keyed("control_quality", "stations"),
        guides=guides,
        calibration=learnt_parts,
        loggers=keyed("learn_loggers", "pieces") if settings.loggers() else [],
        sites=lambda _: [keyed.path("prepare_targets", targets=name) for name in settings.targets],
    output:
        plan="plan/{key}.json",
        notes="notes/plan/{key}.json",
    log:
        "logs/plan/{key}.log",
    params:
        frozen=build.frozen,
        learnt_under=learnt_under(settings),
        settings={
            "period": settings.period,
            "provisional_days": settings.output.provisional_days,
            "radiation": settings.radiation,
            "tile_size": settings.output.tile_size,
            "code": keyed.code,
        },
        targets=list(settings.targets),
        guides=list(settings.guides()),
        corrects_snow=settings.precipitation.corrects,
        clock=build.start["clock"],
        guarded=settings.downloads == "refresh" and not settings.output.accept_loss,
        unkeyed={"results": build.results},
    localrule: True
    threads: build.threads
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plan.py"


@build.publishes
def calibration_and_records():
    years = build.plan["years"].items()
    files = {f"qc/observations/{year}.parquet": one["observations"] for year, one in years}
    files["calibration.json"] = build.plan["calibration"]["whole"]
    return {name: ancient(path) for name, path in files.items()}
