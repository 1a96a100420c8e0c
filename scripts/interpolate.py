from topomet.core.files import read_json
from topomet.engine.job import running
from topomet.interpolation import fit
from topomet.jobs.tiles import dates_of, map_tile
from topomet.stations.network import read_network

with running(snakemake) as job:
    network, calibration = read_network(job.input.records), read_json(job.input.calibration)
    fitted = fit(network, calibration, dates_of(job), job.params.helpers, job.params.intervals)
    map_tile(job, lambda _, sites: fitted.predict(sites))
