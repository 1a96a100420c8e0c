from topomet.engine.job import running
from topomet.jobs.projections import train_tile

with running(snakemake) as job:
    train_tile(job)
