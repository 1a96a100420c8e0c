from topomet.engine.job import running
from topomet.gridded.files import ModelFiles
from topomet.jobs.projections import extract_cells
from topomet.terrain.sites import SiteFile

with running(snakemake) as job:
    given, sites = job.params, SiteFile(job.input.sites)
    files = ModelFiles(**given.files)
    extract_cells(job.output.cells, files, sites, given.reference, given.years, given.sampling)
