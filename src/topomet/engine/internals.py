"""Every use of what Snakemake does not document. pyproject.toml bounds it to the tested version.

What only saves time falls back to the ordinary way if a name is missing. Snakemake is imported
within the functions, since a run takes its lock and starts warming up before that.
"""

import io
import logging
import pkgutil
import re
import subprocess
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, chdir, redirect_stderr, suppress
from dataclasses import dataclass
from functools import partialmethod
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any, Self

from topomet.core.errors import InputError
from topomet.engine import forks

_SELDOM_USED = ("nbformat", "numpy", "pandas", "requests")
"""Snakemake and its SLURM plugin import these for notebooks, reports and URLs, in 0.7 s."""


@dataclass(frozen=True)
class Invocation:
    """How Snakemake was called."""

    configfiles: Sequence[Path]
    overrides: Mapping[str, Any]
    is_job: bool
    """Whether this process is a job on a cluster, and not the scheduler."""
    dry_run: bool
    cores: int | None
    deployed: list[str]
    """The ways in which software is deployed, such as conda."""
    forced: Callable[[], list[str]]
    """The rules and files of `--forcerun`, which are known only after the Snakefile is read."""
    rule: Callable[[str], Any]

    @classmethod
    def of(cls, workflow: Any) -> Self:
        return cls(
            workflow.config_settings.configfiles,
            workflow.config_settings.config,
            not workflow.is_main_process,
            workflow.dryrun,
            workflow.resource_settings.cores,
            sorted(map(str, workflow.deployment_settings.deployment_method)),
            lambda: list(map(str, getattr(workflow.dag_settings, "forcerun", ()))),
            workflow.get_rule,
        )


def as_wildcards(values: Mapping[str, Any]) -> Any:
    from snakemake.iocontainers import Wildcards

    return Wildcards(fromdict=dict(values))


def wildcard_names(rule: Any) -> list[str]:
    return sorted(rule.wildcard_names)


def filled(pattern: Any, values: Mapping[str, str]) -> str:
    """A rule's file name with values for its wildcards."""
    from snakemake.io import apply_wildcards

    return apply_wildcards(str(pattern), values)


class Unimported(ModuleType):
    """Stands for a module until one of its names is used."""

    def __getattr__(self, name: str) -> Any:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)

    def __bool__(self) -> bool:
        return False  # so Snakemake does not ask it whether a job's params are tables


def run_snakemake(arguments: list[str], watch: Callable[[logging.LogRecord], bool]) -> bool:
    """Run Snakemake in this process, with `watch` as the filter of its log."""
    for name in _SELDOM_USED:
        if name not in sys.modules and (spec := find_spec(name)):
            sys.modules[name] = Unimported(name)
            sys.modules[name].__spec__ = spec
    _find_plugins_sooner(with_report=any(one.startswith("--rep") for one in arguments))
    from snakemake.cli import args_to_api, parse_args
    from snakemake.logging import logger

    try:
        with redirect_stderr(io.StringIO()) as said:  # it announces each profile
            parser, parsed = parse_args(arguments)
    except SystemExit:
        problem = re.split("(?i)error: ", said.getvalue())[-1].strip()
        raise InputError(f"{problem}\nSee `topomet run --help` and `snakemake --help`.") from None
    logger.addFilter(watch)
    try:
        with chdir(Path.cwd()):
            return args_to_api(parsed, parser)
    except SystemExit as stop:  # how the Snakefile reports a user's mistake
        raise InputError(stop.code) from None
    finally:
        logger.removeFilter(watch)


def _find_plugins_sooner(with_report: bool) -> None:
    """Snakemake lists all modules for each kind of plugin, and imports its own report unasked."""
    with suppress(ImportError, AttributeError):
        registries: Any = import_module("snakemake_interface_common.plugin_registry")
        registries.pkgutil = SimpleNamespace(iter_modules=list(pkgutil.iter_modules()).copy)
        if not with_report:
            reports = import_module("snakemake_interface_report_plugins.registry")
            del reports.ReportPluginRegistry.collect_plugins  # leaves those that are installed


def fork_local_jobs() -> None:
    """Start local jobs as forks (`forks.py`).

    Snakemake still schedules every job and writes its script; only how that script is started
    changes. This also avoids the shell command in which it leaves the interpreter's path unquoted.
    """
    with suppress(ImportError, AttributeError):
        from snakemake.script import PythonScript

        PythonScript.execute_script = partialmethod(_execute, PythonScript.execute_script)
        forks.start_server(at_once=False)


def _execute(script: Any, in_new_interpreter: Any, file: str, edit: bool = False) -> None:
    if any(getattr(script, name, True) for name in ("conda_env", "container_img", "env_modules")):
        in_new_interpreter(script, file, edit)
    elif not forks.run_script(str(file)):
        raise subprocess.CalledProcessError(1, file)


def delete_in_the_background() -> None:
    """Freeing a year's intermediates takes a second, in which the scheduler would start no job.

    The system frees a deleted file only when it is closed, and that is left to a thread.
    """
    with suppress(ImportError, AttributeError):
        import snakemake.io

        remove = snakemake.io.remove

        async def remove_at_once(file: Any, *given: Any, **options: Any) -> None:
            with ExitStack() as held:
                with suppress(OSError):
                    held.enter_context(Path(file).open("rb"))
                await remove(file, *given, **options)
                threading.Thread(target=held.pop_all().close).start()

        snakemake.io.remove = remove_at_once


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


def trust_finished_jobs() -> None:
    """Do not run a job again only because a deleted input of it is made again for another job.

    An hour of 1 January needs the day before, so one new day would otherwise reach every year.
    Snakemake passes a rerun on through an `ancient` input that is missing. So while it looks for
    work, it is shown only the other links from a job to those after it.
    """
    with suppress(ImportError, AttributeError):
        from snakemake.dag import DAG

        find_work = DAG.update_needrun

        async def find_less_work(dag: Any, *given: Any, **options: Any) -> None:
            links, dag.depending = dag.depending, defaultdict(dict)
            for job, later in links.items():
                for one, files in later.items():
                    if not all(file.is_ancient for file in files):
                        dag.depending[job][one] = files
            try:
                await find_work(dag, *given, **options)
            finally:
                dag.depending = links

        DAG.update_needrun = find_less_work


def spare_temporary_files(spared: Callable[[Any], bool]) -> None:
    """Keep the `temp` outputs of the jobs whose wildcards are `spared`. Rules can only mark all."""
    with suppress(ImportError, AttributeError):
        from snakemake.dag import DAG

        is_needed = DAG.is_needed_tempfile

        def is_needed_or_spared(dag: Any, job: Any, *given: Any, **options: Any) -> bool:
            return spared(job.wildcards) or is_needed(dag, job, *given, **options)

        DAG.is_needed_tempfile = is_needed_or_spared
