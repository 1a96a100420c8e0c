from topomet.engine.job import running
from topomet.jobs.sources import download_dem, keep_replies
from topomet.sources.copernicus import kept_files
from topomet.terrain.targets import joint_extent

with running(snakemake) as job:
    extent, raw = joint_extent(job.params.targets, None), job.params.unkeyed["raw"]
    download_dem(job.params.dem, extent, job.output.dem, **job.params.unkeyed)
    keep_replies(kept_files(raw), raw, job.output.replies)
