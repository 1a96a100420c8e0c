from topomet.engine.job import running
from topomet.jobs.targets import elevation_model, prepare_targets

with running(snakemake) as job:
    dem, given = elevation_model(job.input.dem, job.params.terrain), job.params
    coast = given.terrain.coast
    prepare_targets(job.output.sites, given.targets, dem, coast, given.shadows, job.threads)
