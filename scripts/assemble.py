from topomet.engine.job import running
from topomet.jobs.assemble import year_content
from topomet.report.means import YearSums
from topomet.store.write import write_content
from topomet.terrain.sites import SiteFile

with running(snakemake) as job:
    sites, given = SiteFile(job.input.sites), job.params
    sums = YearSums(year_content(job.input.tiles, given.year, given.variables, given.title), sites)
    write_content(job.output.file, sites, sums.content, job.threads)
    sums.write(job.output.sums)
