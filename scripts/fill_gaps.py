from topomet.core.files import read_json
from topomet.engine.job import running
from topomet.jobs.tiles import days_between
from topomet.qc import fill_gaps
from topomet.stations.network import read_network
from topomet.store.tables import write_table

with running(snakemake) as job:
    network, calibration = read_network(*job.input.records), read_json(job.input.calibration)
    write_table(job.output.series, fill_gaps(network, calibration, days_between(*job.params.dates)))
