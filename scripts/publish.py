from topomet.pipeline.job import running
from topomet.files import read_json
from topomet.pipeline.publishing import describe, publish

with running(snakemake) as job:
    given = job.params
    description = describe(read_json(job.input.plan), given.series, given.unkeyed["logs"])
    release = publish(given.unkeyed["config"], job.wildcards.key, given.contents, description)
    job.output.stamp.write_text(release.name)
