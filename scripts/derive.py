from topomet.engine.job import running
from topomet.jobs.hourly import derive_year

with running(snakemake) as job:
    derive_year(job)
