from topomet.files import read_json, write_json
from topomet.pipeline.calibration import whole_calibration
from topomet.pipeline.job import running
from topomet.pipeline.plan import make_plan
from topomet.stations.network import read_network

with running(snakemake) as job:
    network, given = read_network(job.input.network), job.params
    calibration = whole_calibration(job.input.calibration, given.frozen, given.learnt_under)
    sites = dict(zip(given.targets, job.input.sites, strict=True))
    plan = make_plan(network, calibration, sites, given)
    write_json(job.output.plan, plan | {"projections": read_json(job.input.projections)})
