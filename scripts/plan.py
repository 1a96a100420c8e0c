from topomet.core.files import read_json, write_json
from topomet.engine.job import running
from topomet.jobs.calibration import whole_calibration
from topomet.jobs.plan import guard_record, make_plan, reused, review_targets, with_loggers
from topomet.stations.network import read_network

with running(snakemake) as job:
    network, given = read_network(job.input.network), job.params
    guides = [read_network(path) for path in job.input.guides]
    sites = dict(zip(given.targets, job.input.sites, strict=True))
    calibration = whole_calibration(job.input.calibration, given.frozen, given.learnt_under)
    if given.frozen:
        radiation = given.settings["radiation"]
        calibration = reused(calibration, network, given.guides, radiation, given.learnt_under)
    review_targets(sites, network, guides, given.corrects_snow)
    plan = make_plan(
        network, guides, calibration, sites, job.today, threads=job.threads, **given.settings
    )
    if given.guarded:
        guard_record(given.unkeyed["results"], plan, job.input.stations, given.settings["period"])
    plan = with_loggers(plan, read_json(job.input.loggers) if job.input.loggers else {})
    write_json(job.output.plan, plan | {"projections": read_json(job.input.projections)})
