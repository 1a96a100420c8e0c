from topomet.engine.job import running
from topomet.jobs.hourly import write_thresholds

with running(snakemake) as job:
    write_thresholds(job)
