"""The commands that build a dataset."""

import datetime
import shlex
import shutil
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from topomet.errors import InputError
from topomet.files import atomic

if TYPE_CHECKING:
    from topomet.config.root import Config

SOURCE_DOWN = 3
"""The exit status of a refresh that went on without one of its sources."""

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="The configuration file.")]
Cores = Annotated[
    int | None, typer.Option("--cores", "-c", min=1, help="How many to use. By default, all.")
]
Profile = Annotated[str | None, typer.Option(help="`slurm`, or a Snakemake profile's folder.")]
Release = Annotated[str | None, typer.Option(help="A name under which to keep this build.")]
Offline = Annotated[bool, typer.Option("--offline", help="Use only the replies that are held.")]

_DRY_RUNS = {"-n", "-np", "-nq", "--dry-run", "--dryrun"}


class Example(StrEnum):
    demo = "demo"
    ghcn = "ghcn"
    aemet = "aemet"


def init(
    directory: Annotated[Path, typer.Argument(help="The folder to write to.")],
    example: Annotated[
        Example, typer.Option(help="`demo` is synthetic. `ghcn` and `aemet` download real data.")
    ] = Example.demo,
) -> None:
    """Write a commented configuration, and example inputs that run as they are."""
    from topomet.demo import write_demo
    from topomet.pipeline.launch import workflow_root

    config = directory / "config.yaml"
    if config.exists():
        raise InputError(f"{config}: exists already.\nChoose another folder.")
    if example is Example.demo:
        write_demo(directory)
    with atomic(config) as partial:
        shutil.copyfile(workflow_root() / "config" / f"{example}.yaml", partial)
    print(f"Wrote the example. Build it with\n  {shlex.join(['topomet', 'run', str(config)])}")


def check(config: ConfigFile) -> None:
    """Validate the configuration and the inputs, and estimate time, memory and disk."""
    from topomet.pipeline.configuration import load_config
    from topomet.pipeline.forecast import forecast

    print(forecast(load_config(config)))


def run(
    context: typer.Context,
    config: ConfigFile,
    cores: Cores = None,
    profile: Profile = None,
    release: Release = None,
    offline: Offline = False,
) -> None:
    """Build the dataset. Other flags, after CONFIG, go to Snakemake."""
    settings = _load(config, release, **({"downloads": "offline"} if offline else {}))
    build(settings, cores, profile, context.args)


def refresh(
    context: typer.Context,
    config: ConfigFile,
    cores: Cores = None,
    profile: Profile = None,
    release: Release = None,
    recalibrate: Annotated[
        bool, typer.Option("--recalibrate", help="Learn again, which rebuilds every year.")
    ] = False,
    fetch_only: Annotated[
        bool, typer.Option("--fetch-only", help="Only collect the services' recent hours.")
    ] = False,
) -> None:
    """Take in new and revised data, rebuild only what they touch, and publish.

    The exit status is 3 if a source was down and the others were used.
    """
    from topomet.pipeline import workspace
    from topomet.products.manifest import read_manifest
    from topomet.products.releases import current_release, find_release

    settings = _load(config, release, downloads="refresh")
    results, dry_run = settings.output.directory, _DRY_RUNS & set(context.args)
    if fetch_only:
        from topomet.pipeline.sourcing import collect_hours

        raise typer.Exit(0 if collect_hours(settings) else SOURCE_DOWN)
    if not dry_run:
        workspace.hold_lock(results)
        with atomic(results / workspace.WORK / workspace.REFRESHED) as stamp:
            stamp.write_text(datetime.datetime.now(datetime.UTC).isoformat())
    frozen = None if recalibrate else settings.calibration or current_release(results)
    if build(settings.model_copy(update={"calibration": frozen}), cores, profile, context.args):
        raise typer.Exit(SOURCE_DOWN if read_manifest(find_release(results))["unavailable"] else 0)


def build(config: "Config", cores: int | None, profile: str | None, flags: list[str]) -> bool:
    """Run the workflow with progress and a summary. Return whether it came to a release."""
    from topomet.cli.progress import Watcher
    from topomet.cli.summary import summary
    from topomet.pipeline import workspace
    from topomet.pipeline.calibration import frozen_calibration
    from topomet.pipeline.launch import run_workflow

    results = config.output.directory
    frozen_calibration(config)  # raises if there is none
    if _DRY_RUNS & set(flags):
        raise typer.Exit(0 if run_workflow(config, cores, profile, flags) else 1)
    workspace.hold_lock(results)
    if "--verbose" in flags:
        flags = [flag for flag in flags if flag != "--verbose"]
        if not run_workflow(config, cores, profile, flags):
            raise typer.Exit(1)
    else:
        with Watcher(results / workspace.WORK) as watcher:
            succeeded = run_workflow(config, cores, profile, flags, watcher)
        if not succeeded:
            raise InputError(watcher.failure())
        if watcher.up_to_date:
            print("Nothing to be done: the dataset is up to date.")
    if published := any((results / workspace.WORK).glob("published/*.stamp")):
        print(f"\n{summary(results)}")
    return published


def _load(path: Path, release: str | None, **overrides: Any) -> "Config":
    from topomet.pipeline.configuration import load_config

    return load_config(path, overrides | ({"output": {"release": release}} if release else {}))
