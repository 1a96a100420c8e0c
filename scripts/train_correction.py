from topomet.pipeline.job import running
from topomet.pipeline.projections import train_tile

with running(snakemake) as job:
    train_tile(job)
