"""The command that writes results in the layouts of other programs."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from topomet.cli.use import End, Ids, SeriesPath, Start, Variables, names_in
from topomet.core.errors import InputError
from topomet.core.parts import Exporter, parts


def export(
    series: SeriesPath,
    format: Annotated[str, typer.Option("--format", "-f", help="One of {Exporter}.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write to.")],
    variables: Variables = None,
    start: Start = None,
    end: End = None,
    ids: Ids = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace files of the same names.")
    ] = False,
) -> None:
    """Write a series as CSV, NetCDF or GeoTIFF, or as the weather input of a model."""
    from topomet.core import notes
    from topomet.exports.selection import Selection
    from topomet.exports.write import add_export
    from topomet.store.axes import require_known
    from topomet.store.open import open_files, result_files, targets_file

    names = names_in(variables)
    require_known("format", [format], parts(Exporter))
    if names and parts(Exporter)[format].needs is not None:
        raise InputError(f"`{format}` has a fixed set of variables.\nLeave out `--variables`.")
    files = result_files(series)
    table = targets_file(files[0])
    targets = open_files([table], chunked=False) if table else None
    source = Selection(str(series), open_files(files, chunked=False), targets)
    with notes.collect() as found:
        written = add_export(source.select(start, end, names, ids), format, output, overwrite)
    for warning in found.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(f"Wrote to {output}: {notes.some(written)}")
