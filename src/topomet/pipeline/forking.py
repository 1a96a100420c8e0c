"""Local jobs start as forks of one process that has already imported the libraries.

A new interpreter needs longer for its imports than most jobs for their work. Snakemake still
schedules every job and writes its script; only how that script is started changes. This also
avoids the shell command in which Snakemake leaves the interpreter's path unquoted.
"""

import multiprocessing
import runpy
import subprocess
import sys
from importlib.machinery import ModuleSpec
from typing import Any

from snakemake.script import PythonScript

_in_new_interpreter = PythonScript.execute_script


def fork_local_jobs() -> None:
    multiprocessing.get_context("forkserver").set_forkserver_preload(["topomet.pipeline.preloaded"])
    # Otherwise each fork would first import the program that called Snakemake.
    sys.modules["__main__"].__spec__ = ModuleSpec("__main__", None)
    PythonScript.execute_script = _execute


def _execute(script: Any, file: str, edit: bool = False) -> None:
    if script.conda_env or script.container_img or script.env_modules:
        return _in_new_interpreter(script, file, edit)
    process = multiprocessing.get_context("forkserver").Process(
        target=runpy.run_path, args=(str(file), None, "__main__")
    )
    try:
        process.start()
    except OSError:  # the server's socket needs a short, writable temporary folder
        return _in_new_interpreter(script, file, edit)
    process.join()
    if process.exitcode:
        raise subprocess.CalledProcessError(process.exitcode, file)
    return None
