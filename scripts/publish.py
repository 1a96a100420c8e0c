from topomet.core.files import read_json
from topomet.engine.job import running
from topomet.jobs.describe import describe, reporter
from topomet.releases.publish import publish

with running(snakemake) as job:
    config, given = job.params.unkeyed["config"], job.params
    description = describe(read_json(job.input.plan), given.series, job.input.notes)
    files = given.contents, job.input.replies
    report = reporter(given.series, job.threads)
    release = publish(config, job.wildcards.key, job.start, *files, description, report)
    job.output.stamp.write_text(release.name)
