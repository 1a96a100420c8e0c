from topomet.pipeline.job import running
from topomet.pipeline.assembling import year_content
from topomet.products.writing import write_content
from topomet.terrain.sites import SiteFile

with running(snakemake) as job:
    content = year_content(job.input.tiles, job.params.year, job.params.variables, job.params.title)
    write_content(job.output.file, SiteFile(job.input.sites), content, job.threads)
