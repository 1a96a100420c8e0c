from topomet.engine.job import running
from topomet.jobs.projections import extract_cells
from topomet.terrain.sites import SiteFile

with running(snakemake) as job:
    given, sites = job.params, SiteFile(job.input.sites)
    extract_cells(
        job.output.cells, given.source, sites, given.reference, given.years, given.sampling
    )
