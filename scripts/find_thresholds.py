from topomet.pipeline.hourly import write_thresholds
from topomet.pipeline.job import running

with running(snakemake) as job:
    write_thresholds(job)
