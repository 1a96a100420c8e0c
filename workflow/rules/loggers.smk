"""Short records at the plots, and the corrections that they give."""

LOGGERS = settings.loggers()


def logger_piece(wildcards, name):
    """The `corrections` of a job's targets, or a year of their measured values, if there are any."""
    piece = build.plan["loggers"].get(wildcards.targets, {}).get(name)
    return ancient(piece) if piece else []


rule read_loggers:
    """The loggers' files of one set of targets."""
    input:
        sites=build.sites,
    output:
        network="loggers/{targets}.{key}.nc",
        notes="notes/read_loggers/{targets}.{key}.json",
    log:
        "logs/read_loggers/{targets}.{key}.log",
    params:
        loggers=lambda wildcards: LOGGERS[wildcards.targets],
    priority: 90
    resources:
        **build.needs(
            costs.READ,
            lambda w: Size(days=1, stations=bytes_of(*LOGGERS[w.targets].observations) // 10),
        ),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/read_loggers.py"


rule learn_loggers:
    """Check the logged values, and learn each plot's correction unless it is frozen."""
    input:
        logged=lambda _: [keyed.path("read_loggers", targets=name) for name in LOGGERS],
        sites=lambda _: [build.sites({"targets": name}) for name in LOGGERS],
        network=keyed("control_quality"),
        guides=guides,
        calibration=[] if build.frozen else keyed("calibrate"),
    output:
        calibration="loggers/calibration.{key}.json",
        pieces="loggers/pieces.{key}.json",
        gain="loggers/gain.{key}.csv",
        flags="loggers/flags.{key}.csv",
        notes="notes/learn_loggers/{key}.json",
    log:
        "logs/learn_loggers/{key}.log",
    params:
        targets=list(LOGGERS),
        measured=[name for name, loggers in LOGGERS.items() if loggers.use_measured],
        qc=settings.qc,
        plugins=plugins(Check, Method, Guide),
        frozen=build.frozen,
        code=keyed.code,
    priority: 70
    resources:
        **build.needs(costs.CALIBRATE),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/learn_loggers.py"


@build.publishes
def logger_tables():
    names = ("gain", "flags") if LOGGERS else ()
    return {f"loggers/{name}.csv": keyed.path("learn_loggers", name) for name in names}
