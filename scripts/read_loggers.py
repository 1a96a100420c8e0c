from topomet.engine.job import running
from topomet.loggers.records import read_loggers
from topomet.stations.network import write_network
from topomet.terrain.sites import SiteFile

with running(snakemake) as job:
    plots = SiteFile(job.input.sites).read(columns=["id", "lon", "lat", "elevation"])
    write_network(read_loggers(job.params.loggers, plots), job.output.network)
