from topomet.engine.job import running
from topomet.jobs.projections import extract_cells

with running(snakemake) as job:
    extract_cells(job)
