"""The commands that build a dataset."""

import datetime
import shlex
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from topomet.core.errors import InputError
from topomet.core.files import atomic
from topomet.core.layout import WORK, current_release, find_release
from topomet.engine.launch import Launch, nothing_to_do, run_workflow
from topomet.releases.software import workflow_root

if TYPE_CHECKING:
    from topomet.config.root import Config

SOURCE_DOWN = 3
"""The exit status of a refresh that went on without one of its sources."""

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="The configuration file.")]
Cores = Annotated[
    str | None, typer.Option("--cores", "-c", metavar="N", help="Cores to use. By default, `all`.")
]
Profile = Annotated[str | None, typer.Option(help="`slurm`, or a Snakemake profile's folder.")]
Release = Annotated[str | None, typer.Option(help="A name under which to keep this build.")]
Offline = Annotated[bool, typer.Option("--offline", help="Use only what was downloaded before.")]
DryRun = Annotated[bool, typer.Option("--dry-run", "--dryrun", "-n", help="Only list the jobs.")]
Verbose = Annotated[bool, typer.Option("--verbose", help="Show Snakemake's own log.")]


class Example(StrEnum):
    demo = "demo"
    ghcn = "ghcn"
    aemet = "aemet"


def init(
    directory: Annotated[Path, typer.Argument(help="The folder to write to.")],
    example: Annotated[
        Example, typer.Option(help="`demo` is synthetic. `ghcn` and `aemet` download real data.")
    ] = Example.demo,
    region: Annotated[
        str | None,
        typer.Option(
            metavar="W,S,E,N",
            help="In place of an example: this box, in degrees, from services that need no key.",
        ),
    ] = None,
) -> None:
    """Write a commented configuration that runs as it is: an example, or one for your region."""
    from topomet.demo import write_demo

    config = directory / "config.yaml"
    if config.exists():
        raise InputError(f"{config}: exists already.\nChoose another folder.")
    if region is None:
        if example is Example.demo:
            write_demo(directory)
        text = (workflow_root() / "config" / f"{example}.yaml").read_text("utf-8")
    elif example is not Example.demo:
        raise InputError("--region and --example each write a configuration.\nChoose one of them.")
    else:
        from topomet.cli.region import configuration, read_region

        name = directory.resolve().name or "region"
        text = configuration(name, read_region(region), datetime.date.today())
    with atomic(config) as partial:
        partial.write_text(text, "utf-8")
    written = "the example" if region is None else config
    print(f"Wrote {written}. Build it with\n  {shlex.join(['topomet', 'run', str(config)])}")


def check(config: ConfigFile) -> None:
    """Validate the inputs, show how each was understood, and estimate time, memory and disk."""
    from topomet.config.load import load_config
    from topomet.engine.estimate import estimate
    from topomet.store.lazy import spare_imports

    spare_imports()
    print(estimate(load_config(config)))


def run(
    context: typer.Context,
    config: ConfigFile,
    cores: Cores = None,
    profile: Profile = None,
    release: Release = None,
    offline: Offline = False,
    dry_run: DryRun = False,
    verbose: Verbose = False,
) -> None:
    """Build the dataset. Other flags, after CONFIG, go to Snakemake."""
    settings = _load(config, "offline" if offline else None, release=release)
    build(settings, Launch(cores, profile, context.args, dry_run), verbose)


def refresh(
    context: typer.Context,
    config: ConfigFile,
    cores: Cores = None,
    profile: Profile = None,
    release: Release = None,
    recalibrate: Annotated[
        bool, typer.Option("--recalibrate", help="Calibrate anew, and rebuild every year.")
    ] = False,
    accept_loss: Annotated[
        bool, typer.Option("--accept-loss", help="Publish even if much of the record is gone.")
    ] = False,
    fetch_only: Annotated[
        bool, typer.Option("--fetch-only", help="Only collect the services' recent hours.")
    ] = False,
    verbose: Verbose = False,
) -> None:
    """Take in new and revised data, rebuild only what they touch, and publish.

    The exit status is 3 if a source was down and the others were used, and 4 if it stopped
    because the record has shrunk.
    """
    from topomet.engine import workspace
    from topomet.store.manifest import read_manifest

    settings = _load(config, "refresh", release=release, accept_loss=accept_loss)
    if fetch_only:
        from topomet.jobs.sources import collect_hours

        raise typer.Exit(0 if collect_hours(settings) else SOURCE_DOWN)
    workspace.claim(settings)
    results = settings.output.directory
    frozen = None if recalibrate else settings.calibration or current_release(results)
    settings = settings.model_copy(update={"calibration": frozen})
    if build(settings, Launch(cores, profile, context.args), verbose):
        raise typer.Exit(SOURCE_DOWN if read_manifest(find_release(results))["unavailable"] else 0)


def build(config: "Config", launch: Launch, verbose: bool = False) -> bool:
    """Run the workflow with progress and a summary. Return whether it came to a release."""
    from topomet.cli.summary import summary

    results = config.output.directory
    previous = current_release(results)
    up_to_date, ran_jobs = not verbose and nothing_to_do(config, launch), False
    if not up_to_date:
        from topomet.cli.progress import Watcher

        launch.warm_up()
        with Watcher(results / WORK, verbose or launch.dry_run) as watcher:
            succeeded = run_workflow(config, launch, watcher)
        if not succeeded:
            raise watcher.failure()
        up_to_date, ran_jobs = watcher.up_to_date, watcher.ran_jobs
    if launch.dry_run:
        return False
    if up_to_date:
        print("Nothing to be done: the dataset is up to date.")
    built = up_to_date or ran_jobs  # flags such as --dag do neither
    if published := built and any((results / WORK).glob("published/*.stamp")):
        print(f"\n{summary(results, previous)}")
    return published


def _load(path: Path, downloads: str | None, **output: Any) -> "Config":
    """The configuration, with the settings of those flags that were given."""
    from topomet.config.load import load_config

    output = {name: value for name, value in output.items() if value}
    overrides = {"downloads": downloads, "output": output}
    return load_config(path, {name: value for name, value in overrides.items() if value})
