from topomet.pipeline.hourly import derive_year
from topomet.pipeline.job import running

with running(snakemake) as job:
    derive_year(job)
