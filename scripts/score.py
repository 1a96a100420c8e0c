import pandas as pd

from topomet.pipeline.assembling import join_predictions
from topomet.pipeline.job import running
from topomet.products.tables import write_csv
from topomet.validation import score

with running(snakemake) as job:
    years = join_predictions(job.input.predictions, job.output.predictions)
    for name, table in score(years, pd.read_parquet(job.input.stations)).items():
        write_csv(getattr(job.output, name), table)
