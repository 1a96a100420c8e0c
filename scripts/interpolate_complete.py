import pandas as pd

from topomet.core.files import read_json
from topomet.engine.job import running
from topomet.jobs.tiles import days_between
from topomet.report.trends import from_complete_stations
from topomet.stations.network import read_network
from topomet.store.tables import write_table

with running(snakemake) as job:
    network, calibration = read_network(*job.input.records), read_json(job.input.calibration)
    dates, sample = days_between(*job.params.dates), pd.read_parquet(job.input.sample)
    means = from_complete_stations(network, calibration, dates, job.params.complete, sample)
    write_table(job.output.means, means)
