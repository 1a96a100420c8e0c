import pandas as pd

from topomet.engine.job import running
from topomet.jobs.targets import in_network
from topomet.store.write import write_targets
from topomet.terrain.sites import SiteFile

with running(snakemake) as job:
    sites, stations = SiteFile(job.input.sites), pd.read_parquet(job.input.stations)
    table = in_network(job.wildcards.targets, sites, stations, job.params.heights)
    write_targets(job.output.table, sites, table)
