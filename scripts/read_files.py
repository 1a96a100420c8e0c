from topomet.engine.job import running
from topomet.jobs.sources import read_credited
from topomet.stations.network import write_network

with running(snakemake) as job:
    network = read_credited(
        job.params.source, job.params.period, today=job.today, **job.params.unkeyed
    )
    write_network(network, job.output.network)
