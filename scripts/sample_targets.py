from topomet.engine.job import running
from topomet.jobs.trends import sample_sites
from topomet.store.tables import write_table
from topomet.terrain.sites import SiteFile

with running(snakemake) as job:
    sets = dict(zip(job.params.targets, map(SiteFile, job.input.sites), strict=True))
    write_table(job.output.sample, sample_sites(sets))
