from topomet.core.files import read_json
from topomet.core.parts import Stage, parts
from topomet.engine.job import running
from topomet.jobs.stages import StageYear, clock_of, write_product
from topomet.jobs.tiles import days_between, write_tile
from topomet.terrain.sites import SiteFile

with running(snakemake) as job:
    given, sites = job.params, SiteFile(job.input.sites)
    stage, dates = parts(Stage)[given.stage["name"]], days_between(*given.year["dates"])
    rows = sites.rows if stage.folder else slice(*given.rows)
    run = StageYear(
        stage,
        job.input.weather,
        job.input.state or None,
        rows,
        given.stage["last_day"],
        dates=dates,
        settings=given.stage["settings"],
        variables=given.stage["variables"],
        calibration=read_json(job.input.calibration) if job.input.calibration else None,
        utc_offset=clock_of(stage, sites, given.stage["utc_offset"]),
    )
    if stage.folder:
        write_product(job.output.file, run, job.input.sites, given.year, given.title, job.threads)
    else:
        write_tile(job.output.series, sites, rows, dates, run, job.threads)
    if "state" in vars(job.output):
        run.write_state(job.output.state)
