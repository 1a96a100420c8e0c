from topomet.engine.job import running
from topomet.jobs.targets import elevation_model
from topomet.stations.merge import merge_networks
from topomet.stations.network import read_network, write_network
from topomet.stations.placing import place_stations

with running(snakemake) as job:
    network = merge_networks([read_network(path) for path in job.input.networks], job.params.merge)
    dem = elevation_model(job.input.dem, job.params.terrain)
    write_network(place_stations(network, dem, job.params.terrain.coast), job.output.network)
