from topomet.engine.job import running
from topomet.jobs.sources import keep_replies, read_credited
from topomet.sources.archive import Archive
from topomet.stations.network import write_network
from topomet.terrain.targets import joint_extent

with running(snakemake) as job:
    given, raw = job.params, job.params.unkeyed["raw"]
    extent = joint_extent(given.targets, given.dem)
    network = read_credited(given.source, given.period, extent=extent, **given.unkeyed)
    write_network(network, job.output.network)
    keep_replies(Archive(given.source, raw).files(), raw, job.output.replies)
