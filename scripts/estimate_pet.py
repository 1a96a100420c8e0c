from functools import partial

from topomet.engine.job import running
from topomet.jobs.tiles import dates_of, map_tile
from topomet.radiation import estimate_pet

with running(snakemake) as job:
    given = {"dates": dates_of(job), "settings": job.params.pet, "variables": job.params.variables}
    map_tile(job, partial(estimate_pet, **given), [job.input.weather, job.input.radiation])
