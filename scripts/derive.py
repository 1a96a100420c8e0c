from topomet.pipeline.job import running
from topomet.pipeline.hourly import derive_year

with running(snakemake) as job:
    derive_year(job)
