from topomet.engine.job import running
from topomet.interpolation import calibrate
from topomet.jobs.calibration import write_parts
from topomet.radiation import calibrate_radiation
from topomet.stations.network import read_network

with running(snakemake) as job:
    network, given = read_network(job.input.network, *job.input.guides), job.params
    interpolation = calibrate(network, given.interpolation, job.threads, refit=given.refit)
    radiation = calibrate_radiation(network, interpolation, given.radiation, job.threads)
    write_parts(job.output.calibration, interpolation=interpolation, radiation=radiation)
