from functools import partial

from topomet.core.files import read_json
from topomet.engine.job import running
from topomet.jobs.tiles import dates_of, map_tile
from topomet.radiation import estimate_radiation

with running(snakemake) as job:
    given = {"settings": job.params.radiation, "variables": job.params.variables}
    given |= {"dates": dates_of(job), "calibration": read_json(job.input.calibration)}
    map_tile(job, partial(estimate_radiation, **given), [job.input.weather])
