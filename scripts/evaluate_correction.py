from topomet.engine.job import running
from topomet.jobs.projections import evaluate_targets

with running(snakemake) as job:
    evaluate_targets(job)
