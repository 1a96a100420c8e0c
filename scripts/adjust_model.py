from topomet.pipeline.job import running
from topomet.pipeline.projections import adjust_tile

with running(snakemake) as job:
    adjust_tile(job)
