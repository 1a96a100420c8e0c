from topomet.files import read_json
from topomet.pipeline.job import running
from topomet.pipeline.tiles import dates_of
from topomet.products.tables import write_table
from topomet.qc import fill_gaps
from topomet.stations.network import read_network

with running(snakemake) as job:
    network, calibration = read_network(job.input.records), read_json(job.input.calibration)
    write_table(job.output.series, fill_gaps(network, calibration, dates_of(job)))
