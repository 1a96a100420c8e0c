"""What is too large is refused in a few lines, and what is merely long needs no more threads."""

import subprocess

import psutil
from support.project import QUICK, Project, command, jobs, topomet


def test_too_many_tiles_are_refused_before_any_is_built(tmp_path):
    period = {"start": "1990-01-01", "end": "2021-12-31"}
    sections = {"targets": {"valley": {"grid": "dem.tif"}}, "output": {"tile_size": 1}}
    project = Project.create(tmp_path, period=period, **sections)
    for output in (topomet("check", project.config, status=1), project.run(status=1)):
        assert "make 256,000, and the limit is 200,000.\nRaise `output.tile_size`" in output


def test_the_schedulers_threads_do_not_grow_with_the_jobs(tmp_path):
    project = Project.create(tmp_path, output={"tile_size": 1}, **QUICK)
    arguments, most = command("run", project.config, "-c", 1), 0
    with psutil.Popen(arguments, stderr=subprocess.PIPE, text=True) as run:
        for _ in run.stderr:
            most = max(most, run.num_threads())
    assert run.wait() == 0 and 1 < most < 12


# Python runs this as it starts. The disk is full from the given write on, in every process.
FULL_DISK = """
import errno, os, sys

def refuse(event, arguments):
    writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if writes and str(arguments[0]).startswith(os.environ["DISK"]):
        tally = os.open(os.environ["TALLY"], os.O_APPEND | os.O_CREAT | os.O_WRONLY)
        os.write(tally, b".")
        count = os.fstat(tally).st_size
        os.close(tally)
        if count > int(os.environ["WRITES"]):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(arguments[0]))

sys.addaudithook(refuse)
"""


def test_a_full_disk_gets_a_message_at_any_moment_and_the_run_then_goes_on(tmp_path, monkeypatch):
    project = Project.create(tmp_path / "project", **QUICK)
    (tmp_path / "sitecustomize.py").write_text(FULL_DISK)
    with monkeypatch.context() as full:
        full.setenv("PYTHONPATH", str(tmp_path))
        full.setenv("DISK", str(project.results))
        for writes in (0, 5, 30):
            full.setenv("TALLY", str(tmp_path / f"tally-{writes}"))
            full.setenv("WRITES", str(writes))
            output = project.run(status=1)
            assert "disk" in output and len(output.splitlines()) - len(jobs(output)) <= 4, output
    project.run()
    assert "files match" in topomet("verify", project.results)
