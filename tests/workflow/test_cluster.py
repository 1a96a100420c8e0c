import shutil
import sys

import pytest
from support.project import QUICK, Project, jobs, topomet
from support.slurm import one_node_cluster

WITHOUT_ACCOUNTING = ["--slurm-status-command=squeue", "--slurm-no-account"]
IMPATIENT = ["--slurm-init-seconds-before-status-checks=2", "--seconds-between-status-checks=1"]


@pytest.mark.skipif(
    " " in sys.executable, reason="Snakemake's cluster jobs need a path without spaces"
)
def test_a_cluster_builds_the_same_files_as_one_machine(tmp_path):
    with one_node_cluster() as (environment, finished):
        targets = {"valley": {"grid": "dem.tif"}}
        output = {"tile_size": 4000, "variables": ["tasmin", "pr", "rsds"]}
        local = Project.create(tmp_path / "local", targets=targets, output=output, **QUICK)
        remote = Project(shutil.copytree(local.folder, tmp_path / "remote"))
        flags = "--profile", "slurm", "--retries=0", *WITHOUT_ACCOUNTING, *IMPATIENT
        output = topomet("run", remote.config, *flags, env=environment)
        submitted = finished.read_text().splitlines()
    assert sorted(jobs(output)) == sorted(jobs(local.run()))
    assert remote.checksums() == local.checksums()
    # The small jobs stayed here, and the two stages of each tile went as one job.
    assert len(submitted) == len(jobs(output)) - 4 - 2
