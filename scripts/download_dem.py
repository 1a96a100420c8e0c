from topomet.pipeline.job import running
from topomet.pipeline.sourcing import download_dem
from topomet.terrain.targets import joint_extent

with running(snakemake) as job:
    extent = joint_extent(job.params.targets, None)
    download_dem(job.params.dem, extent, job.output.dem, **job.params.unkeyed)
