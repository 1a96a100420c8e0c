"""The commands that check, compare, repeat and delete releases."""

from pathlib import Path
from typing import Annotated

import typer

from topomet.cli.building import Cores, Profile, build
from topomet.errors import InputError
from topomet.pipeline.launch import Launch

Results = Annotated[Path, typer.Argument(help="A results folder, or a release in it.")]
Folder = Annotated[Path, typer.Argument(help="A results folder.")]


def verify(results: Results) -> None:
    """Check every file against the manifest. The exit status is 1 if any differs."""
    from topomet.products import manifest, releases

    if faults := manifest.verify(results):
        print("\n".join(f"{fault}: {name}" for name, fault in faults.items()))
        raise typer.Exit(1)
    release = releases.find_release(results)
    print(f"{release.name}: all {len(manifest.read_manifest(release)['files']):,} files match.")


def diff(
    a: Results,
    b: Results,
    exit_code: Annotated[
        bool, typer.Option("--exit-code", help="End with status 1 if any value differs.")
    ] = False,
) -> None:
    """Say which variables, dates and targets differ between two builds, and by how much."""
    from topomet.products.comparing import compare

    comparison = compare(a, b)
    print(comparison)
    raise typer.Exit(int(exit_code and not comparison.same_data))


def rebuild(
    context: typer.Context,
    release: Results,
    directory: Annotated[Path, typer.Argument(help="A new results folder.")],
    cores: Cores = None,
    profile: Profile = None,
) -> None:
    """Build a release again, offline, from the inputs and replies that it keeps."""
    from topomet.pipeline.publishing import configuration_to_repeat

    if build(configuration_to_repeat(release, directory), Launch(cores, profile, context.args)):
        print()
        diff(release, directory, exit_code=True)


def prune(
    results: Folder,
    keep: Annotated[
        int | None, typer.Option(min=0, help="Keep this many of the newest unnamed releases.")
    ] = None,
    release: Annotated[
        list[str] | None, typer.Option(help="Delete this one, even if named.")
    ] = None,
) -> None:
    """Delete old releases. The current one always stays."""
    from topomet.pipeline.workspace import hold_lock
    from topomet.products import manifest, releases

    if keep is None and not release:
        raise InputError("Say what to delete: `--keep 7`, or `--release NAME`.")
    current = releases.find_release(results)
    hold_lock(results.resolve())
    names = list(release or ())
    if keep is not None:
        found = [manifest.read_manifest(one) for one in releases.all_releases(results)]
        unnamed = [one for one in found if not one["configuration"]["output"]["release"]]
        older = sorted(unnamed, key=lambda one: one["created"], reverse=True)[keep:]
        names += [one["release"] for one in older if one["release"] not in (current.name, *names)]
    releases.delete_releases(results, names)
    print(f"Deleted {', '.join(names) or 'nothing'}.")


def clean(results: Folder) -> None:
    """Delete the bulky intermediates. Nothing has to be built again because of it."""
    from topomet.pipeline.workspace import drop_intermediates, hold_lock
    from topomet.products.releases import find_release

    find_release(results)
    hold_lock(results.resolve())
    print(f"Freed {drop_intermediates(results) / 1e6:,.0f} MB.")
