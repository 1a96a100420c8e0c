"""Local jobs start as forks of one process that has already imported the libraries.

A new interpreter needs longer for its imports than most jobs for their work. Snakemake still
schedules every job and writes its script; only how that script is started changes. This also
avoids the shell command in which Snakemake leaves the interpreter's path unquoted.
"""

import multiprocessing
import runpy
import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import partialmethod
from importlib.machinery import ModuleSpec
from multiprocessing import connection, forkserver
from typing import Any

forkserver.set_forkserver_preload(["topomet.engine.preload"])
_children = threading.Lock()
"""Starting a process polls all the others, and the second thread to poll one sees a failure."""


def warm_up() -> None:
    """Let a spare core do those imports while Snakemake starts."""
    with suppress(OSError):
        forkserver.ensure_running()


def fork_local_jobs() -> None:
    from snakemake.script import PythonScript

    # Otherwise each fork would first import the program that called Snakemake.
    sys.modules["__main__"].__spec__ = ModuleSpec("__main__", None)
    PythonScript.execute_script = partialmethod(_execute, PythonScript.execute_script)


def _execute(script: Any, in_new_interpreter: Any, file: str, edit: bool = False) -> None:
    if script.conda_env or script.container_img or script.env_modules:
        return in_new_interpreter(script, file, edit)
    process = multiprocessing.get_context("forkserver").Process(
        target=runpy.run_path, args=(str(file), None, "__main__")
    )
    try:
        with _children:
            process.start()
    except OSError:  # the server's socket needs a short, writable temporary folder
        return in_new_interpreter(script, file, edit)
    connection.wait([process.sentinel])
    with _children:
        process.join()
    if process.exitcode:
        raise subprocess.CalledProcessError(process.exitcode, file)
    return None


def share_one_timer() -> None:
    """Give the scheduler one timer at a time.

    Its own starts a thread whenever it wakes, and wakes whenever one ends, so that each job adds a
    thread for ever.
    """
    with suppress(ImportError, AttributeError):
        from snakemake.scheduling.job_scheduler import JobScheduler

        start_timer = JobScheduler._schedule_reevalutation

        def wake_later(scheduler: Any, delay: float) -> None:
            if time.monotonic() >= vars(scheduler).get("next_wake", 0):
                scheduler.next_wake = time.monotonic() + delay
                # Started from a daemon thread, the timer is one too, and cannot delay the exit.
                threading.Thread(target=start_timer, args=(scheduler, delay), daemon=True).start()

        JobScheduler._schedule_reevalutation = wake_later
