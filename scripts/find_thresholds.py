from topomet.engine.job import running
from topomet.jobs.thresholds import write_thresholds
from topomet.terrain.sites import SiteFile

with running(snakemake) as job:
    given, sites = job.params, SiteFile(job.input.sites)
    states = dict(zip(given.years, job.input.states, strict=True))
    write_thresholds(job.output.file, sites, states, given.degree_days, given.title)
