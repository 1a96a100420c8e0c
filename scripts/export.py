from pathlib import Path

from topomet.engine.job import running
from topomet.exports.selection import Selection
from topomet.exports.write import write_export
from topomet.store.open import open_files
from topomet.store.write import places
from topomet.terrain.sites import SiteFile

with running(snakemake) as job:
    settings, series = job.params.settings, open_files([*map(Path, job.input.years)], chunked=False)
    source = Selection(job.wildcards.series, series, places(SiteFile(job.input.sites)))
    source = source.select(settings.period.start, settings.period.end, settings.variables)
    write_export(source, settings.format, job.output.folder)
