"""The commands that check, compare, repeat and delete releases."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from topomet.cli.build import Cores, Profile, build
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.core.files import Checksums
from topomet.core.layout import CHECKSUMS, current_release, find_release
from topomet.engine.launch import Launch

Results = Annotated[Path, typer.Argument(help="A results folder, or a release in it.")]
Folder = Annotated[Path, typer.Argument(help="A results folder.")]


def verify(results: Results) -> None:
    """Check every file against the manifest. The exit status is 1 if any differs."""
    from topomet.store import manifest

    release = find_release(results)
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
    from topomet.releases.diff import compare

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
    from topomet.releases.diff import compare
    from topomet.releases.rebuild import configuration_to_repeat, why_it_differs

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
    from topomet.engine.workspace import hold_lock
    from topomet.releases import folder

    if keep is None and not release:
        raise InputError("Say what to delete: `--keep 7`, or `--release NAME`.")
    folder.require_results(results)
    hold_lock(results.resolve())
    older = [] if keep is None else folder.unnamed_releases(results)[keep:]
    unnamed = [one.name for one in older if one.resolve() != current_release(results)]
    names = list(dict.fromkeys([*(release or ()), *unnamed]))
    with Checksums(results / CHECKSUMS).relinking(folder.published_files(results)):
        left = folder.delete_releases(results, names)
    print(f"Deleted {', '.join(names) or 'nothing'}.")
    if left:
        print(f"Left {notes.some(left)}, which topomet did not write.")


def clean(results: Folder) -> None:
    """Delete the bulky intermediates. Nothing has to be built again because of it."""
    from topomet.engine.workspace import drop_intermediates, hold_lock
    from topomet.releases.folder import require_results

    require_results(results)
    hold_lock(results.resolve())
    print(f"Freed {drop_intermediates(results) / 1e6:,.0f} MB.")
