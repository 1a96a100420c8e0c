import pandas as pd

from topomet.correction.stores import Extracted
from topomet.engine.job import running
from topomet.jobs.projections import adjust_tile
from topomet.store.tables import write_table
from topomet.terrain.sites import SiteFile

with running(snakemake) as job:
    model, sites = Extracted(job.input.model), SiteFile(job.input.sites)
    tile, dates = slice(*job.params.rows), pd.date_range(*job.params.reference)
    change = adjust_tile(
        job.output.series,
        model,
        job.input.trained,
        sites,
        tile,
        dates,
        job.params.years,
        job.threads,
    )
    write_table(job.output.change, change)
