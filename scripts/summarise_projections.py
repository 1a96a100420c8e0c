import pandas as pd

from topomet.engine.job import running
from topomet.jobs.ensembles import summarise
from topomet.store.tables import write_csv

with running(snakemake) as job:
    write_csv(job.output.evaluation, pd.concat(map(pd.read_parquet, job.input.evaluations)))
    write_csv(job.output.overall, summarise(job.params.ensembles, job.output.by_target))
