from topomet.engine.job import running
from topomet.precipitation.gauges import with_catch
from topomet.stations.network import read_network, write_network

with running(snakemake) as job:
    network = with_catch(read_network(job.input.network), job.params.precipitation)
    write_network(network, job.output.network)
