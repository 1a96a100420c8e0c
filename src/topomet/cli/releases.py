"""The commands that check, compare, repeat and delete releases."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from topomet import notes
from topomet.cli.building import Cores, Profile, build
from topomet.errors import InputError
from topomet.files import Checksums
from topomet.layout import CHECKSUMS
from topomet.pipeline.launch import Launch

Results = Annotated[Path, typer.Argument(help="A results folder, or a release in it.")]
Folder = Annotated[Path, typer.Argument(help="A results folder.")]


def verify(results: Results) -> None:
    """Check every file against the manifest. The exit status is 1 if any differs."""
    from topomet.products import manifest, releases

    release = releases.find_release(results)
    if faults := manifest.verify(results):
        print("\n".join(f"{fault}: {name}" for name, fault in faults.items()))
        if "changed" in faults.values():
            with suppress(OSError):  # or the next run would trust what it knew of these files
                (release.parents[1] / CHECKSUMS).unlink()
        raise typer.Exit(1)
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
    from topomet.pipeline.repeating import configuration_to_repeat, why_it_differs
    from topomet.products.comparing import compare
    from topomet.products.releases import find_release

    release = find_release(release)
    if build(configuration_to_repeat(release, directory), Launch(cores, profile, context.args)):
        print(f"\n{(comparison := compare(release, directory))}")
        if not comparison.same_data:
            print(f"\n{why_it_differs(release, directory)}")
            raise typer.Exit(1)


def prune(
    results: Folder,
    keep: Annotated[
        int | None, typer.Option(min=0, help="Keep this many of the newest unnamed releases.")
    ] = None,
    release: Annotated[
        list[str] | None, typer.Option(help="Delete this one, even if named.")
    ] = None,
) -> None:
    """Delete old releases. The current one always stays, and so do files that you added."""
    from topomet.pipeline.workspace import hold_lock, published_files
    from topomet.products import releases

    if keep is None and not release:
        raise InputError("Say what to delete: `--keep 7`, or `--release NAME`.")
    releases.require_results(results)
    hold_lock(results.resolve())
    older = [] if keep is None else releases.unnamed_releases(results)[keep:]
    current = releases.current_release(results)
    names = list(
        dict.fromkeys([*(release or ()), *(one.name for one in older if one.resolve() != current)])
    )
    with Checksums(results / CHECKSUMS).relinking(published_files(results)):
        left = releases.delete_releases(results, names)
    print(f"Deleted {', '.join(names) or 'nothing'}.")
    if left:
        print(f"Left {notes.some(left)}, which topomet did not write.")


def clean(results: Folder) -> None:
    """Delete the bulky intermediates. Nothing has to be built again because of it."""
    from topomet.pipeline.workspace import drop_intermediates, hold_lock
    from topomet.products.releases import require_results

    require_results(results)
    hold_lock(results.resolve())
    print(f"Freed {drop_intermediates(results) / 1e6:,.0f} MB.")
