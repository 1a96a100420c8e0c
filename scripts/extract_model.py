from topomet.pipeline.job import running
from topomet.pipeline.projections import extract_cells

with running(snakemake) as job:
    extract_cells(job)
