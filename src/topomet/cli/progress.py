"""Snakemake's log as a line for each finished job, a bar, and a short account of a failure."""

import logging
import shutil
import time
from pathlib import Path
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from topomet.core.errors import DISK_FULL, InputError, user_message

_FULL = 1_000_000
"""The free bytes below which a disk counts as full: a job could not even say why it failed."""


class Watcher:
    """A filter for Snakemake's logger, which lets its records through only if `verbose`."""

    def __init__(self, work: Path, verbose: bool = False) -> None:
        self._work, self._verbose = work, verbose
        self._console = Console(stderr=True, soft_wrap=True, highlight=False, quiet=verbose)
        columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        self._bar = Progress(
            *columns,
            TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            disable=verbose or not self._console.is_terminal,
        )
        self._task = self._bar.add_task("starting", total=None)
        self._running: dict[int, tuple[str, float]] = {}
        self._failed_logs: dict[str, list[str]] = {}
        self._errors: list[str] = []
        self.up_to_date = self.ran_jobs = False

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.stop()

    def __call__(self, record: Any) -> bool:
        event = str(getattr(record, "event", ""))
        if event == "job_info" and record.rule_name != "all":
            parts = [v for name, v in record.wildcards.items() if name not in ("key", "suffix")]
            self._running[record.jobid] = " ".join([record.rule_name, *parts]), time.monotonic()
        elif event == "job_finished" and record.job_id in self._running:
            job, started = self._running.pop(record.job_id)
            self._failed_logs.pop(job, None)
            self.ran_jobs = True
            self._console.print(f"{time.monotonic() - started:6.1f} s  {job}", markup=False)
        elif event == "progress":
            self._bar.update(self._task, completed=record.done, total=record.total)
        elif event in ("job_error", "group_error"):
            for failure in getattr(record, "job_error_info", [vars(record)]):
                job = self._running.get(failure["jobid"], ("A job",))[0]
                self._failed_logs[job] = failure["log"]
        elif str(record.msg).startswith("Nothing to be done"):
            self.up_to_date = True
        elif record.levelno >= logging.ERROR:
            self._errors.append(record.getMessage())
        self._bar.update(self._task, description=", ".join(j for j, _ in self._running.values()))
        return self._verbose

    def failure(self) -> InputError:
        """Why the run failed: what the jobs said, or else what Snakemake did."""
        logs = [self._work / log for logs in self._failed_logs.values() for log in logs]
        texts = (log.read_text("utf-8", "replace") for log in logs if log.is_file())
        endings = (text.rstrip().rpartition("\nExit status ") for text in texts)
        if said := {message.strip(): int(status) for message, ended, status in endings if ended}:
            error = InputError("\n".join(said))
            error.exit_status = min(said.values())
            return error
        if shutil.disk_usage(self._work).free < _FULL:
            return InputError(DISK_FULL)
        if self._failed_logs:
            return InputError(
                f"{', '.join(self._failed_logs)} ended without a message, as when memory, time or "
                "disk run out.\nRun the same command to go on; `--verbose` shows Snakemake's log."
            )
        text = "\n".join(dict.fromkeys(self._errors)) or "The run was stopped."
        return InputError(user_message(RuntimeError(text)) or text)
