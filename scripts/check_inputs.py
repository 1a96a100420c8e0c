from topomet.core.files import write_json
from topomet.engine.job import running
from topomet.jobs.inputs import check_inputs
from topomet.jobs.targets import elevation_model
from topomet.stations.network import read_network
from topomet.stations.period import within

with running(snakemake) as job:
    networks = [
        within(read_network(path), job.params.settings["period"]) for path in job.input.networks
    ]
    dem = elevation_model(job.input.dem, job.params.terrain)
    write_json(job.output.projections, check_inputs(networks, dem, **job.params.settings)[1])
