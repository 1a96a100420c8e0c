from topomet.core.files import read_json
from topomet.engine.job import running
from topomet.interpolation import fit
from topomet.jobs.tiles import days_between, write_tile
from topomet.loggers.weather import with_loggers
from topomet.stations.network import read_network
from topomet.terrain.sites import SiteFile

with running(snakemake) as job:
    network, calibration = read_network(*job.input.records), read_json(job.input.calibration)
    dates, tile = days_between(*job.params.dates), slice(*job.params.rows)
    predict = fit(network, calibration, dates, job.params.helpers, job.params.intervals).predict
    sites = SiteFile(job.input.sites)
    if job.input.corrections:
        measured = read_network(job.input.measured) if job.input.measured else None
        plots, corrections = sites.read(tile), read_json(job.input.corrections)
        predict = with_loggers(predict, network, calibration, dates, plots, corrections, measured)
    write_tile(job.output.series, sites, tile, dates, lambda _, some: predict(some), job.threads)
