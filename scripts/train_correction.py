import pandas as pd

from topomet.correction.stores import Extracted, write_trained
from topomet.engine.job import running
from topomet.jobs.projections import open_reference, train_tile
from topomet.terrain.sites import SiteFile

with running(snakemake) as job:
    model, sites = Extracted(job.input.model), SiteFile(job.input.sites)
    tile, dates = slice(*job.params.rows), pd.date_range(*job.params.reference)
    reference = open_reference(job.input.given, job.input.interpolated, dates)
    trained = train_tile(model, reference, sites, tile, dates, job.params.correction, job.threads)
    write_trained(job.output.trained, tile, trained)
