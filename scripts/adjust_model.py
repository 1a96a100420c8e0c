from topomet.engine.job import running
from topomet.jobs.projections import adjust_tile

with running(snakemake) as job:
    adjust_tile(job)
