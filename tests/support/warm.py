"""The `topomet` command in a fork of a process that has already imported its libraries.

Imports are over half of a small build. The command and its jobs are still processes of their own.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from multiprocessing import forkserver
from pathlib import Path
from unittest import mock

_AT_START = {name: value for name, value in os.environ.items() if name.startswith("PYTHON")}


def can_fork(environment):
    """Python's own variables count only in a new interpreter."""
    return {k: v for k, v in environment.items() if k.startswith("PYTHON")} == _AT_START


def run(arguments, environment, folder, timeout):
    """The command's exit status, and all that it printed."""
    forkserver.set_forkserver_preload(["support.imported"])
    found_in = filter(None, [str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")])
    with mock.patch.dict(os.environ, PYTHONPATH=os.pathsep.join(found_in)):
        forkserver.ensure_running()
    with tempfile.NamedTemporaryFile() as output:
        given = arguments, environment, folder, output.name
        process = multiprocessing.get_context("forkserver").Process(target=_command, args=given)
        process.start()
        process.join(timeout)
        if process.is_alive():
            process.kill()
            raise subprocess.TimeoutExpired(arguments, timeout)
        return process.exitcode, Path(output.name).read_text()


def _command(arguments, environment, folder, output):
    os.environ.clear()
    os.environ.update(environment)
    file = os.open(output, os.O_WRONLY | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(file, stream)
    sys.argv = ["topomet", *arguments]
    os.chdir(folder)
    runpy.run_module("topomet", run_name="__main__")
