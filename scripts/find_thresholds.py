from topomet.pipeline.job import running
from topomet.pipeline.hourly import write_thresholds

with running(snakemake) as job:
    write_thresholds(job)
