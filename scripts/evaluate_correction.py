import pandas as pd

from topomet.correction.stores import Extracted
from topomet.engine.job import running
from topomet.jobs.projections import evaluate_targets, open_reference
from topomet.store.tables import write_table
from topomet.terrain.sites import SiteFile

with running(snakemake) as job:
    model, sites = Extracted(job.input.model), SiteFile(job.input.sites)
    dates = pd.date_range(*job.params.reference)
    reference = open_reference(job.input.given, job.input.interpolated, dates)
    table = evaluate_targets(model, reference, sites, dates, job.params.correction)
    table.insert(0, "targets", job.wildcards.targets)
    table.insert(0, "projection", job.wildcards.projection)
    write_table(job.output.table, table)
