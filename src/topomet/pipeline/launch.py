"""Running the Snakemake workflow from Python."""

import io
import logging
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import chdir, contextmanager, redirect_stderr
from pathlib import Path

import yaml

import topomet
from topomet.config.base import plain
from topomet.config.root import Config
from topomet.errors import InputError
from topomet.files import atomic, key
from topomet.pipeline.workspace import WORK


def workflow_root() -> Path:
    """The folder of the Snakefile: inside an installed package, or else the checkout."""
    package = Path(topomet.__file__).resolve().parent
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]


def run_workflow(
    config: Config,
    cores: int | None = None,
    profile: str | None = None,
    flags: Sequence[str] = (),
    watch: Callable[[logging.LogRecord], bool] | None = None,
) -> bool:
    """Run Snakemake, and say whether it succeeded.

    It runs in this process, so that the folder's lock lives and dies with the scheduler. `watch`
    sees each of its log records, and says whether Snakemake should show it.
    """
    from snakemake.cli import args_to_api, parse_args

    root, work = workflow_root(), config.output.directory / WORK
    settings = {name: value for name, value in plain(config).items() if value is not None}
    # Jobs that wait in a cluster's queue read this copy, whatever happens to the user's file.
    copy = work / "configuration" / f"{key(settings)}.yaml"
    with atomic(copy) as partial:
        partial.write_text(yaml.safe_dump(settings, sort_keys=False), "utf-8")
    profiles = root / "workflow" / "profiles"
    options = {"snakefile": root / "Snakefile", "directory": work, "configfile": copy}
    options["workflow-profile"] = profiles / "default"
    arguments = [f"--{name}={value}" for name, value in options.items()]
    if profile:
        bundled = (profiles / profile).is_dir() and not Path(profile).exists()
        arguments.append(f"--profile={profiles / profile if bundled else profile}")
    if cores or not profile:
        arguments.append(f"--cores={cores or usable_cores()}")
    try:
        with redirect_stderr(io.StringIO()) as said:  # it announces each profile
            parser, parsed = parse_args([*arguments, *flags])
    except SystemExit:
        problem = re.split("(?i)error: ", said.getvalue())[-1].strip()
        raise InputError(f"{problem}\nSee `topomet run --help` and `snakemake --help`.") from None
    with chdir(Path.cwd()), _watched(watch):
        try:
            return args_to_api(parsed, parser)
        except SystemExit as stop:  # how the Snakefile reports a user's mistake
            raise InputError(stop.code) from None


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@contextmanager
def _watched(watch: Callable[[logging.LogRecord], bool] | None) -> Iterator[None]:
    from snakemake.logging import logger

    watch = watch or (lambda record: True)
    logger.addFilter(watch)
    try:
        yield
    finally:
        logger.removeFilter(watch)
