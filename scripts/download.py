from topomet.pipeline.job import running
from topomet.pipeline.sourcing import read_credited
from topomet.stations.network import write_network
from topomet.terrain.targets import joint_extent

with running(snakemake) as job:
    given, extent = job.params, joint_extent(job.params.targets, job.params.dem)
    network = read_credited(given.source, given.period, extent=extent, **given.unkeyed)
    write_network(network, job.output.network)
