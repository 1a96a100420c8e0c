from topomet.pipeline.job import running
from topomet.pipeline.projections import evaluate_targets

with running(snakemake) as job:
    evaluate_targets(job)
